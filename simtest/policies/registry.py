"""Every harvest rule that a policy can name. A policy that names none is a plain one."""

from simtest.files.registry import Registry
from simtest.policies.plain import PlainPolicy
from simtest.policies.spec import PolicySpec

POLICIES = Registry[PolicySpec](
    "rule",
    (PlainPolicy,),
    default="",
)
