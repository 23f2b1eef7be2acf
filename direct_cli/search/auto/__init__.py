"""The default method: DIRECT, sharing its budget with three other searches. docs/auto.md has the design."""
