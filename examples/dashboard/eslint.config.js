import js from "@eslint/js";
import reactHooks from "eslint-plugin-react-hooks";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

export default defineConfig(
  { ignores: ["dist", "src/generated.ts"] },
  js.configs.recommended,
  typescript.configs.recommended,
  { files: ["*.mjs"], languageOptions: { globals: globals.node } },
  reactHooks.configs.flat.recommended,
);
