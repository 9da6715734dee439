// Decides whether a request is taken and by which hall, and sends the replies. All of it is for the dispatcher's
// thread.
#ifndef HM_HOST_FLEET_SERVER_ADMISSION_H
#define HM_HOST_FLEET_SERVER_ADMISSION_H

#include "host/fleet/server/server.h"

// Takes over a decoded job whose sender, name and role are set. It is passed to its hall, or answered at once.
void hm_server_admit(hm_server *server, hm_job *job);
// Takes over a job whose sender is set, and answers it with a failure.
void hm_server_refuse(hm_server *server, hm_job *job, hm_status status, const hm_error *error);
// Takes over a job that has its reply, and sends that.
void hm_server_deliver(hm_server *server, hm_job *job);
// Counts a refusal for want of a key or a role, and logs it unless one has just been logged. `who` may be empty.
void hm_server_log_refusal(hm_server *server, const char *who, const char *why);

#endif
