"""The loop, and the state that it carries from step to step."""
