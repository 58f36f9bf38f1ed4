"""Records a dual agent's steps for a certificate."""
