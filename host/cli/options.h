// The library's options from the settings. Text in the options belongs to the settings.
#ifndef HM_HOST_CLI_OPTIONS_H
#define HM_HOST_CLI_OPTIONS_H

#include "hallmap/hallmap.h"
#include "host/analysis/change/rules.h"
#include "host/analysis/plan/options.h"
#include "host/core/exchange/exchange.h"
#include "host/core/integrate/filter.h"
#include "host/core/settings/values.h"
#include "host/pipeline/sim/hall.h"
#include "ipc/client.h"

// Returns the threads, back end and memory that the settings ask for.
hm_context_options hm_context_options_from(const hm_settings *settings);
// Returns the options for opening and writing maps, with warnings that are printed.
hm_exchange_options hm_exchange_options_from(const hm_settings *settings);
// Returns the options for reaching a server. Without --server, a config's `bind` names it.
hm_client_options hm_client_options_from(const hm_settings *settings);
// Returns the size, seed and number of changes of a generated hall.
hm_hall_options hm_hall_options_from(const hm_settings *settings);

// Gives the default rules, changed by the settings that were given.
hm_status hm_rules_from(const hm_settings *settings, hm_rules *rules, hm_error *error);
// Gives the default filter of scans, changed by the settings that were given.
hm_status hm_scan_filter_from(const hm_settings *settings, hm_scan_filter *filter, hm_error *error);
// Gives the default planning settings, changed by those that were given. The sensor may be null.
hm_status hm_planning_from(const hm_settings *settings, const hm_sensor *sensor, hm_planning *planning,
                           hm_error *error);

// Returns how many stations `next` is to offer.
size_t hm_station_count_from(const hm_settings *settings);
// Refuses a --count that is more than `next` can offer.
hm_status hm_check_station_count(const hm_settings *settings, hm_error *error);

// Returns the region of --box, or all of space where that is not given.
hm_box hm_box_from(const hm_settings *settings);
// Returns the pose of a setting of x, y, z, roll, pitch and yaw, or the identity where it has no value.
hm_pose hm_pose_of(const hm_settings *settings, hm_setting_id id);

// Returns the bytes of a setting in megabytes.
uint64_t hm_bytes_of(const hm_settings *settings, hm_setting_id id);

#endif
