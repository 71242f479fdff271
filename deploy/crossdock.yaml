# For compose.yaml. Add your providers; replace the samples before anyone else can reach it.
database:
  url: postgresql://crossdock:sample-password@postgres/crossdock
kafka:
  bootstrapServers: kafka:9092
export:
  destination: s3://crossdock/exports
  s3:
    endpointUrl: http://s3:8333
    region: us-east-1
    accessKeyId: sample-key
    secretAccessKey: sample-secret
auth:
  apiKeys:
    - name: sample  # the key is `sample-key`
      sha256: c52eb868816583ec81e6cbf1506fbef628b41ddc3413886a5bc1b0a4045432ac
      scopes: "*"
      tenants: "*"
