// The ways to find moves, beside hm_link_moves. docs/moves.md describes them.
#ifndef HM_HOST_ANALYSIS_MOVES_MOVES_H
#define HM_HOST_ANALYSIS_MOVES_MOVES_H

#include "host/analysis/change/differences.h"
#include "host/analysis/change/rules.h"

// As hm_link_moves. Where an object that slid has clusters of one kind only, this also adds its other end, within the
// rules' regions and least sizes. The list stays sorted, so its indices may change.
hm_status hm_complete_moves(hm_differences *found, const hm_map *model, const hm_map *map, const hm_rules *rules,
                            hm_error *error);

// boxes.c: pairs clusters by the sizes of their boxes alone, for a model that has no surfaces. All are guesses.
hm_status hm_guess_moves(hm_differences *found, hm_error *error);

#endif
