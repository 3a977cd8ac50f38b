# Python packages in /venv, from wheels that were gathered beforehand. The build has no network.
ARG PARENT=python:3.11-slim
FROM $PARENT
COPY wheels /wheels
RUN { test -d /venv || python3 -m venv /venv; } && \
    /venv/bin/pip install --quiet --no-cache-dir --no-index --find-links /wheels --requirement /wheels/requirements.txt
ENV PATH=/venv/bin:$PATH
