# Our own code comes last, so that a change to it rebuilds little.
ARG PARENT
FROM $PARENT
COPY --chown=65532:65532 source /app
RUN python -m compileall -q /app
