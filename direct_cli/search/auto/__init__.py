"""The default method: DIRECT, sharing its budget with other searches. docs/auto.md has the design."""
