# Linked statically where the system allows, so that it also runs in a container without this C library.
market_participant: market_participant.c
	$(CC) -O2 -static -o $@ $< 2>/dev/null || $(CC) -O2 -o $@ $<
