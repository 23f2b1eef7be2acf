"""Problems × methods: what to run, running it, and the figures that come of it."""
