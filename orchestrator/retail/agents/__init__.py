"""The devices' agents. Each plans over the window, and bids a line through its plan."""
