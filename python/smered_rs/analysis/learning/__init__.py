"""Learning from answers: which pairs to ask about, and what the answers teach."""
