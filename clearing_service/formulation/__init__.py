"""The market as mathematics, one file a constraint family. No solver here."""
