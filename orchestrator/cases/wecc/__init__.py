"""The built-in stand-in for the Western Interconnection, at a thirtieth of its size."""
