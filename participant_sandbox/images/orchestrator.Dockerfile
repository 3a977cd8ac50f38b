# The gridarena command. The portal needs git and ssh, to fetch teams' programs.
ARG PARENT
FROM $PARENT
RUN { command -v git && command -v ssh; } || \
    { apt-get update && apt-get install --yes --no-install-recommends git openssh-client; }
COPY source /app
RUN python -m compileall -q /app && \
    printf '#!/bin/sh\nexec python -P -m orchestrator "$@"\n' >/venv/bin/gridarena && chmod +x /venv/bin/gridarena && \
    echo 'gridarena:x:65532:65532::/tmp:/bin/sh' >>/etc/passwd && install --directory --owner 65532 --group 65532 /data
ENV PYTHONPATH=/app OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
USER 65532:65532
WORKDIR /data
ENTRYPOINT ["gridarena"]
