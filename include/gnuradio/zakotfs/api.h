#pragma once

#include <gnuradio/attributes.h>

#define ZAKOTFS_API __GR_ATTR_EXPORT
