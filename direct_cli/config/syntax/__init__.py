"""The two formats of an INI file, which both become one kind of document."""
