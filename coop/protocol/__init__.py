"""What agents and the runtime agree on: messages, the agent contract, errors."""
