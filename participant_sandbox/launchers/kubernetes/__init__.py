"""One Kubernetes pod for each participant."""
