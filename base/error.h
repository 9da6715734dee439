// Failing with a message.
#ifndef HM_BASE_ERROR_H
#define HM_BASE_ERROR_H

#include "hallmap/base.h"

#define HM_PRINTF(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

// Returns from the calling function unless the call succeeds.
#define HM_TRY(call)                                                                                                   \
    do {                                                                                                               \
        const hm_status tried = (call);                                                                                \
        if (tried != HM_OK) {                                                                                          \
            return tried;                                                                                              \
        }                                                                                                              \
    } while (0)

// Sets the message, unless the error is null. Control characters, which only users' text can bring, become '?'.
void hm_error_set(hm_error *error, const char *format, ...) HM_PRINTF(2);

// Sets the message, unless the error is null, and ends it with ": " and the system's words for errno.
void hm_error_set_system(hm_error *error, const char *format, ...) HM_PRINTF(2);

// Puts a place, such as a file's name, and ": " in front of the message, unless the error is null.
void hm_error_prefix(hm_error *error, const char *format, ...) HM_PRINTF(2);

// The hm_fail macros are expressions that set the message and have the status as their value.
#define hm_fail(error, status, ...) (hm_error_set(error, __VA_ARGS__), (hm_status)(status))
#define hm_fail_input(error, ...) hm_fail(error, HM_ERROR_INPUT, __VA_ARGS__)
#define hm_fail_system(error, ...) (hm_error_set_system(error, __VA_ARGS__), (hm_status)HM_ERROR_IO)
#define hm_fail_memory(error) hm_fail(error, HM_ERROR_MEMORY, "the machine is out of memory")
// For the memory of a map's voxels, where the user has a remedy.
#define hm_fail_map_memory(error)                                                                                      \
    hm_fail(error, HM_ERROR_MEMORY, "out of memory; free some, or use a coarser resolution")

// Returns HM_ERROR_MEMORY from the calling function unless the allocation, a pointer or a bool, has succeeded.
#define HM_TRY_ALLOC(allocation, error)                                                                                \
    do {                                                                                                               \
        if (!(allocation)) {                                                                                           \
            return hm_fail_memory(error);                                                                              \
        }                                                                                                              \
    } while (0)

// The value of a status variable. If that is a failure, its message gets a place in front.
#define hm_placed(status, error, ...) ((status) == HM_OK ? (void)0 : hm_error_prefix(error, __VA_ARGS__), (status))

// Returns from the calling function unless the call succeeds, and puts a place in front of the message.
#define HM_TRY_AT(call, error, ...)                                                                                    \
    do {                                                                                                               \
        const hm_status placed = (call);                                                                               \
        HM_TRY(hm_placed(placed, error, __VA_ARGS__));                                                                 \
    } while (0)

// Receives a warning. A null `warn` drops them.
typedef struct hm_warnings {
    void (*warn)(void *user, const char *message);
    void *user;
} hm_warnings;

// Formats a warning as one printable line, and passes it on. `warnings` may be null.
void hm_warn(const hm_warnings *warnings, const char *format, ...) HM_PRINTF(2);

#endif
