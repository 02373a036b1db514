# `make && ./fit`. Only the first rule needs dsmooth: its output can be shipped as it is.
DSMOOTH ?= dsmooth
CFLAGS ?= -std=c99 -O2 -Wall -Wextra -pedantic

camera.c camera.h &: camera.fsm
	$(DSMOOTH) build $< -e pixels -e linearise --emit c -o camera.c

.DEFAULT_GOAL := fit
fit: fit.c camera.c camera.h
	$(CC) $(CFLAGS) fit.c camera.c -lm -o $@
