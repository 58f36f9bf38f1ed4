"""What primal agents share: their mail, random numbers and ejection chains."""
