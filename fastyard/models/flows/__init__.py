"""One wagon flow, and how it varies from day to day."""
