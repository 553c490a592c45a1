"""The paper's experiments, and Anytime's claim to need fewer stages than SEIU-MCB."""
