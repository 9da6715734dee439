// Names that people type: keeping them printable, and finding the one that was meant.
#ifndef HM_BASE_NAMES_H
#define HM_BASE_NAMES_H

#include <stdbool.h>
#include <stddef.h>

// Whether the text is valid UTF-8 without control characters.
bool hm_is_printable(const char *text);

// Replaces each byte that would make hm_is_printable false with '?'.
void hm_make_printable(char *text);

// The candidate with the fewest edits from the typed name, whatever the case. Null if there is no candidate.
const char *hm_nearest_name(const char *typed, const char *const *candidates, size_t count);

// The index of the name among the candidates, or -1.
int hm_find_name(const char *name, const char *const *candidates, size_t count);

#endif
