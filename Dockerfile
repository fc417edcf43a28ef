FROM python:3.11.14-slim-bookworm

WORKDIR /srv/spikestep
COPY requirements.txt ./
RUN python -m pip install --no-cache-dir -r requirements.txt
COPY app.py ./
COPY assets assets
COPY callbacks callbacks
COPY layouts layouts
COPY solvers solvers
RUN python -m compileall -q app.py callbacks layouts solvers

# The engine compiles for the processor that it runs on, so its cache is made at start, in /tmp.
ENV SPIKESTEP_HOST=0.0.0.0 SPIKESTEP_PORT=8050 NUMBA_CACHE_DIR=/tmp/numba
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=15s --timeout=5s --start-period=180s \
  CMD ["python", "-c", "import os, urllib.request as u; u.urlopen('http://127.0.0.1:' + os.environ['SPIKESTEP_PORT'] + '/health')"]
CMD ["python", "app.py"]
