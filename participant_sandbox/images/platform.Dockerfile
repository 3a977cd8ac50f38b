# What the services and the orchestrator share, before their packages. The portal needs git and ssh.
ARG PARENT
FROM $PARENT
RUN { command -v git && command -v ssh || \
        { apt-get update && apt-get install --yes --no-install-recommends git openssh-client; }; } && \
    echo 'gridarena:x:65532:65532::/tmp:/bin/sh' >>/etc/passwd && \
    echo /app >"$(python -c 'import site; print(site.getsitepackages()[0])')/gridarena.pth" && \
    printf '#!/bin/sh\nexec python -P -m orchestrator "$@"\n' >/venv/bin/gridarena && chmod +x /venv/bin/gridarena && \
    mkdir /app /data && chown -R 65532:65532 /app /data /venv
USER 65532:65532
