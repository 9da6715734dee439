// Converts between a voxel's state and OctoMap's log-odds.
#include "formats/maps/octomap.h"
#include "host/core/exchange/exchange.h"

// The highest level is also the mask of the level's bits. The lowest occupied level is worth log-odds of 0.
enum { TOP_LEVEL = (1 << HM_LEVEL_BITPLANES) - 1, EVEN_ODDS_LEVEL = HM_VOXEL_OCCUPIED };

uint32_t hm_voxel_from_log_odds(float log_odds) {
    const float level = EVEN_ODDS_LEVEL + roundf(log_odds / HM_OCTOMAP_MISS);
    if (log_odds >= 0) {
        return (uint32_t)fminf(level, TOP_LEVEL) | HM_VOXEL_STRUCK;
    }
    return (uint32_t)fmaxf(fminf(level, HM_LEVEL_SEEN), 0) | HM_VOXEL_FREE;
}

float hm_voxel_log_odds(uint32_t voxel) {
    const int level = (int)(voxel & TOP_LEVEL);
    if (level == TOP_LEVEL) {
        return HM_OCTOMAP_CLAMP_MAX;
    }
    return fmaxf((float)(level - EVEN_ODDS_LEVEL) * HM_OCTOMAP_MISS, HM_OCTOMAP_CLAMP_MIN);
}
