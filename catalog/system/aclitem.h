/* aclitem.h: one grant as a value. Its stored form is three little-endian 32-bit words: the
 * grantee, the grantor, and the privileges with those that may be granted on in the upper half. */
#pragma once

#include "catalog/object.h"

union datum aclitem_pack(struct query *query, struct grant grant);
struct grant aclitem_unpack(union datum datum);
