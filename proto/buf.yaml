version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
  except:
    # A value's name and its enum's comment say enough.
    - COMMENT_ENUM_VALUE
breaking:
  use:
    - FILE
