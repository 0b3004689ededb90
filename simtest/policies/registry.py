"""Every harvest rule that a policy can name. A policy that names none is a plain one."""

from simtest.files.registry import Registry
from simtest.policies.escapement import EscapementPolicy
from simtest.policies.forty_ten import FortyTenPolicy
from simtest.policies.ices import IcesPolicy
from simtest.policies.index_feedback import IndexSlopePolicy, IndexTargetPolicy
from simtest.policies.index_ratio import IndexRatioPolicy
from simtest.policies.plain import PlainPolicy
from simtest.policies.safeguarded import ChrPolicy, RbPolicy
from simtest.policies.spec import PolicySpec
from simtest.policies.user import PythonPolicy

POLICIES = Registry[PolicySpec](
    "rule",
    (
        PlainPolicy,
        IcesPolicy,
        EscapementPolicy,
        FortyTenPolicy,
        IndexRatioPolicy,
        RbPolicy,
        ChrPolicy,
        IndexSlopePolicy,
        IndexTargetPolicy,
        PythonPolicy,
    ),
    default="",
)
