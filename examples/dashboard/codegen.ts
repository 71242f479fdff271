import type { CodegenConfig } from "@graphql-codegen/cli";

// In a copy of this folder, name a file that `crossdock schema > schema.graphql` has written.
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
