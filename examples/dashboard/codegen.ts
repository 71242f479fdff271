import type { CodegenConfig } from "@graphql-codegen/cli";

// In a copy of this folder, give your gateway's address as the schema.
export default {
  schema: "../../schema/schema.graphql",
  documents: "src/**/*.graphql",
  generates: {
    "src/generated.ts": {
      plugins: ["typescript-operations", "typed-document-node"],
      config: {
        scalars: { BigInt: "string", DateTime: "string", Decimal: "string" },
        useTypeImports: true,
      },
    },
  },
} satisfies CodegenConfig;
