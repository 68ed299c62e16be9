/* A count of references that threads may share. */
#ifndef VF_REFERENCES_H
#define VF_REFERENCES_H

#include "core/build_options.h"

#if VFILE_WITH_THREADS && defined(_MSC_VER) /* whose <stdatomic.h> is recent, and behind a flag */
#include <intrin.h>
typedef long vf_references;
#define VF_INCREMENT(count) _InterlockedIncrement(count)
#define VF_DECREMENT(count) _InterlockedDecrement(count)
#else
#if VFILE_WITH_THREADS
#include <stdatomic.h>
typedef atomic_uint vf_references;
#else
typedef unsigned vf_references;
#endif
/* Both yield the new count. */
#define VF_INCREMENT(count) (++*(count))
#define VF_DECREMENT(count) (--*(count))
#endif

#endif
