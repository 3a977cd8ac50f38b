version: v2
modules:
  - path: .
    includes: [protos]
lint:
  use: [STANDARD, COMMENTS]
  except:
    # The folder must be the Python package `protos`; the wire name stays `gridarena.v1`.
    - PACKAGE_DIRECTORY_MATCH
    # Request files spell interval kinds as bare PHYS, FWD and ADVS.
    - ENUM_VALUE_PREFIX
