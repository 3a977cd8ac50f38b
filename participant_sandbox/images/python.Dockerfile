# The base image with an empty environment in /venv. All our other images grow from this one.
ARG PARENT=python:3.11-slim
FROM $PARENT
ENV PATH=/venv/bin:$PATH OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
RUN python3 -m venv /venv
