"""x"""
from uncervals.hooks import hookimpl
@hookimpl
def uncervals_diagnostics(): return {}
