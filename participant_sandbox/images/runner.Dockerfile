# /gridarena: the runner with a Python and C library of its own, so that it works in any Linux image.
ARG PARENT
FROM $PARENT
COPY . /build
RUN python /build/bundle.py /build/source /gridarena
