import react from "@vitejs/plugin-react";
import { defineConfig } from "vite";

const { CROSSDOCK_URL = "http://127.0.0.1:8000", CROSSDOCK_API_KEY } = process.env;

// The page calls its own origin, so it needs no CORS, and the key never reaches the browser.
const gateway = {
  target: CROSSDOCK_URL,
  ws: true,
  headers: CROSSDOCK_API_KEY ? { Authorization: `Bearer ${CROSSDOCK_API_KEY}` } : undefined,
};

export default defineConfig({
  plugins: [react()],
  clearScreen: false,
  server: { host: "127.0.0.1", proxy: { "/graphql": gateway, "/api/": gateway, "/jobs/": gateway } },
});
