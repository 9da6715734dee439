// hallmap backup, check and repair: look after a server's data folder. They share their answer.
#include "host/fleet/upkeep/upkeep.h"

#include <math.h>
#include <stdio.h>
#include <sys/resource.h>
#include <time.h>

#include "host/cli/command.h"
#include "host/cli/print.h"

// A record may have any number as its time. It is kept below this, so that it fits a time_t.
static const double latest_time = 1e11;

static hm_status check_output(const hm_call *call, hm_error *error) {
    if (!hm_text_of(call->settings, HM_SET_OUTPUT)) {
        return hm_fail_input(error, "give -o DIR, a new folder to write; the data folder itself is never changed");
    }
    return HM_OK;
}

static hm_status run_backup(hm_call *call, hm_error *error) {
    // A backup has all the folder's files open at once.
    struct rlimit open_files;
    if (getrlimit(RLIMIT_NOFILE, &open_files) == 0) {
        open_files.rlim_cur = open_files.rlim_max;
        setrlimit(RLIMIT_NOFILE, &open_files);
    }
    return hm_backup_folder(call->context, call->operands[0], hm_text_of(call->settings, HM_SET_OUTPUT), call->answer,
                            error);
}

static hm_status run_check(hm_call *call, hm_error *error) {
    return hm_check_folder(call->context, call->operands[0], call->answer, error);
}

static hm_status run_repair(hm_call *call, hm_error *error) {
    return hm_repair_folder(call->context, call->operands[0], hm_text_of(call->settings, HM_SET_OUTPUT), call->answer,
                            error);
}

// Prints the member's name and its time, if that is known.
static void print_time(const cJSON *loss, const char *name) {
    const double seconds = hm_number_in(loss, name);
    const time_t whole = (time_t)fmin(fmax(seconds, 0), latest_time);
    struct tm parts;
    char when[32];
    if (!isnan(seconds) && localtime_r(&whole, &parts) && strftime(when, sizeof when, "%Y-%m-%d %H:%M:%S", &parts)) {
        printf(", %s %s", name, when);
    }
}

static void print_loss(const cJSON *loss) {
    const double first = hm_number_in(loss, "first"), last = hm_number_in(loss, "last");
    if (isnan(last)) {
        printf("Lost: any records from %.0f on", first);
    } else if (first == last) {
        printf("Lost: record %.0f", first);
    } else {
        printf("Lost: records %.0f to %.0f", first, last);
    }
    print_time(loss, "after");
    print_time(loss, "before");
    puts(".");
}

static void print_damage(const cJSON *answer) {
    const cJSON *item = NULL;
    cJSON_ArrayForEach(item, hm_json_member(answer, "problems")) {
        printf("%s: %s.\n", hm_text_in(item, "file"), hm_text_in(item, "problem"));
    }
    cJSON_ArrayForEach(item, hm_json_member(answer, "lost")) {
        print_loss(item);
    }
    cJSON_ArrayForEach(item, hm_json_member(answer, "doubtful")) {
        printf("Doubtful: the %s in record %.0f follows a loss, so look whether finding %.0f is the one it meant.\n",
               hm_text_in(item, "op"), hm_number_in(item, "record"), hm_number_in(item, "finding"));
    }
}

static void print_state(const cJSON *answer) {
    print_damage(answer);
    if (hm_number_in(answer, "torn_bytes") > 0) {
        printf("Left out: %.0f bytes of a record that was only partly written, as a crash leaves it.\n",
               hm_number_in(answer, "torn_bytes"));
    }

    if (hm_json_member(answer, "base")) {
        printf("The map is that of %s, with %.0f records, and the journal brings it to record %.0f.\n",
               hm_text_in(answer, "base"), hm_number_in(answer, "base_records"), hm_number_in(answer, "records"));
    } else {
        printf("No snapshot is sound, so the map begins empty, and the journal brings it to record %.0f. The first "
               "start needs the --resolution and the --model that the server had.\n",
               hm_number_in(answer, "records"));
    }
}

static void print_check(const cJSON *answer) {
    print_state(answer);
    if (hm_json_member(answer, "output")) {
        printf("The copy is in %s.\n", hm_text_in(answer, "output"));
    }
    if (cJSON_IsTrue(hm_json_member(answer, "sound"))) {
        puts("All files are sound.");
    } else {
        puts("The folder is damaged. `hallmap repair` saves what is sound.");
    }
}

static void print_repair(const cJSON *answer) {
    print_state(answer);
    printf("Start the server with --data %s. Nothing from before the repair can be undone there.\n",
           hm_text_in(answer, "output"));
}

const hm_command hm_backup_command = {
    .name = "backup",
    .bit = HM_FOR_BACKUP,
    .operands = "DATA",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Copy a server's data folder, also while it runs",
    .example = "hall-data -o backups/monday",
    .check = check_output,
    .run = run_backup,
    .print = print_check,
};

const hm_command hm_check_command = {
    .name = "check",
    .bit = HM_FOR_CHECK,
    .operands = "DATA",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Verify every file of a data folder",
    .example = "hall-data",
    .run = run_check,
    .print = print_check,
};

const hm_command hm_repair_command = {
    .name = "repair",
    .bit = HM_FOR_REPAIR,
    .operands = "DATA",
    .fewest_operands = 1,
    .most_operands = 1,
    .summary = "Save what is sound of a damaged data folder into a new one",
    .example = "hall-data -o hall-data-repaired",
    .check = check_output,
    .run = run_repair,
    .print = print_repair,
};
