# The clearing and battery services.
ARG PARENT
FROM $PARENT
COPY source /app
RUN python -m compileall -q /app
ENV PYTHONPATH=/app OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
USER 65532:65532
ENTRYPOINT ["python", "-m"]
CMD ["clearing_service", "--listen=0.0.0.0:50051"]
