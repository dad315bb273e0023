"""The participant level: from each recording to its derivatives, and each subject's report."""
