from domain.access.keys import digest_of


def key(name, scopes="*", tenants="*"):
    """An `auth.apiKeys` entry whose key is its name."""
    return {"name": name, "sha256": digest_of(name), "scopes": scopes, "tenants": tenants}


def bearer(credential, tenant=None):
    return {"Authorization": f"Bearer {credential}", **({"X-Tenant-Id": tenant} if tenant else {})}
