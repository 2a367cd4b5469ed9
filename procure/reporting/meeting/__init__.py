"""The report on one decision, for a manager: `procure solve --report`."""
