# Two replicas behind nginx, at http://<host>:8080/spikestep/
services:
  app-1: &app
    build: ..
    environment:
      SPIKESTEP_PREFIX: /spikestep/
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
  app-2: *app
  nginx:
    image: nginxinc/nginx-unprivileged:1.28.0-alpine
    ports: ["8080:8080"]
    volumes: ["./nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    restart: unless-stopped
    depends_on:
      app-1: { condition: service_healthy }
      app-2: { condition: service_healthy }
