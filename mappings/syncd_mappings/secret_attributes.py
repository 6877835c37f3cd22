"""Directory attributes that hold passwords or keys. Nothing may ask for one."""

import re

# Attributes such as pwdLastSet and passwordExpirationTime hold no secret, so no bare "pwd" or "password".
_SECRET = re.compile(
    r".*(password|passwd|pwd)(history|-?hash)?|.*supplementalcredentials|ipanthash|userpkcs12"
    r"|krb5key|krb(principal|m)key|ipatokenotpkey|oath(secret|tokenpin)|trustauth(in|out)[a-z]+"
    r"|msfve-keypackage|mspki(accountcredentials|dpapimasterkeys)|mslaps-encrypted[a-z]+"
)


def holds_secret(attribute: str) -> bool:
    return _SECRET.fullmatch(attribute.lower().partition(";")[0]) is not None
