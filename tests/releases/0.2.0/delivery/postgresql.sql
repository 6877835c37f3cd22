CREATE TABLE public.audit (
    id bigint NOT NULL,
    run_id bigint NOT NULL,
    kind text NOT NULL,
    subject text NOT NULL,
    subject_key text NOT NULL COLLATE pg_catalog."C",
    user_id bigint,
    action text NOT NULL,
    cause text NOT NULL,
    group_keys text NOT NULL,
    version_before bigint,
    version_after bigint,
    before text,
    after text
);


CREATE SEQUENCE public.audit_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.audit_id_seq OWNED BY public.audit.id;


CREATE TABLE public.catalogues (
    run_id bigint NOT NULL,
    document text NOT NULL
);


CREATE TABLE public.credentials (
    user_id bigint NOT NULL,
    password_hash text NOT NULL
);


CREATE TABLE public.guard_counts (
    run_id bigint NOT NULL,
    at double precision NOT NULL,
    source text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    user_id bigint NOT NULL
);


CREATE TABLE public.held_changes (
    source text NOT NULL COLLATE pg_catalog."C",
    user_id bigint NOT NULL,
    document text NOT NULL
);


CREATE TABLE public.memberships (
    user_id bigint NOT NULL,
    group_name text NOT NULL COLLATE pg_catalog."C",
    until double precision,
    since double precision DEFAULT 0 NOT NULL
);


CREATE TABLE public.mirror_groups (
    source text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    digest bytea NOT NULL,
    entry bytea NOT NULL
);


CREATE TABLE public.mirror_users (
    source text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    digest bytea NOT NULL,
    key text NOT NULL COLLATE pg_catalog."C",
    login text NOT NULL,
    manager_key text COLLATE pg_catalog."C",
    links text NOT NULL,
    entry bytea NOT NULL
);


CREATE TABLE public.problems (
    source text NOT NULL COLLATE pg_catalog."C",
    entry_id text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    dn text NOT NULL,
    reason text NOT NULL
);


CREATE TABLE public.runs (
    id bigint NOT NULL,
    at double precision NOT NULL,
    kind text NOT NULL,
    actor text NOT NULL,
    outcome text NOT NULL,
    changes integer NOT NULL,
    undone_by bigint,
    document text NOT NULL
);


CREATE SEQUENCE public.runs_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;


ALTER SEQUENCE public.runs_id_seq OWNED BY public.runs.id;


CREATE TABLE public.sign_in_failures (
    key text NOT NULL COLLATE pg_catalog."C",
    at double precision NOT NULL,
    mark text NOT NULL COLLATE pg_catalog."C"
);


CREATE TABLE public.sign_ins (
    user_id bigint NOT NULL,
    at double precision NOT NULL
);


CREATE TABLE public.state (
    name text NOT NULL COLLATE pg_catalog."C",
    document text NOT NULL
);


CREATE TABLE public.users (
    id bigint NOT NULL,
    login text NOT NULL,
    login_key text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    source text COLLATE pg_catalog."C",
    entry_id text COLLATE pg_catalog."C",
    rank integer NOT NULL,
    inactive text,
    until double precision,
    left_at double precision,
    due_at double precision,
    active_since double precision NOT NULL,
    refusals integer NOT NULL,
    search_text text NOT NULL,
    version bigint NOT NULL
);


CREATE VIEW public.syncd_memberships AS
 SELECT u.id AS user_id,
    u.login,
    u.login_key,
    m.group_name,
    m.until AS expires_at
   FROM ( SELECT (EXTRACT(epoch FROM statement_timestamp()))::double precision AS moment) clock,
    (public.memberships m
     JOIN public.users u ON ((u.id = m.user_id)))
  WHERE ((m.since <= clock.moment) AND ((m.until IS NULL) OR (m.until > clock.moment)));


CREATE TABLE public.user_versions (
    id bigint NOT NULL,
    document text NOT NULL
);


CREATE VIEW public.syncd_users AS
 SELECT u.id,
    u.login,
    u.login_key,
    u.kind,
    u.source,
        CASE
            WHEN (COALESCE(u.inactive,
            CASE
                WHEN (u.until <= (EXTRACT(epoch FROM statement_timestamp()))::double precision) THEN 'the account has expired'::text
                ELSE NULL::text
            END) IS NULL) THEN 'active'::text
            ELSE 'inactive'::text
        END AS status,
    COALESCE(u.inactive,
        CASE
            WHEN (u.until <= (EXTRACT(epoch FROM statement_timestamp()))::double precision) THEN 'the account has expired'::text
            ELSE NULL::text
        END) AS reason,
    u.rank,
    (((v.document)::json -> 'attributes'::text) ->> 'first_name'::text) AS first_name,
    (((v.document)::json -> 'attributes'::text) ->> 'last_name'::text) AS last_name,
    (((v.document)::json -> 'attributes'::text) ->> 'display_name'::text) AS display_name,
    (((v.document)::json -> 'attributes'::text) ->> 'email'::text) AS email,
    (((v.document)::json -> 'attributes'::text) ->> 'phone'::text) AS phone,
    (((v.document)::json -> 'attributes'::text) ->> 'mobile'::text) AS mobile,
    (((v.document)::json -> 'attributes'::text) ->> 'title'::text) AS title,
    (((v.document)::json -> 'attributes'::text) ->> 'department'::text) AS department,
    (((v.document)::json -> 'attributes'::text) ->> 'manager'::text) AS manager
   FROM (public.users u
     LEFT JOIN public.user_versions v ON ((v.id = u.version)));


CREATE TABLE public.syncd_version (
    version_num character varying(32) NOT NULL
);


CREATE TABLE public.target_links (
    target text NOT NULL COLLATE pg_catalog."C",
    user_id bigint NOT NULL,
    account_id text COLLATE pg_catalog."C",
    refused boolean NOT NULL,
    document text NOT NULL
);


CREATE TABLE public.tokens (
    hash text NOT NULL COLLATE pg_catalog."C",
    user_id bigint NOT NULL,
    kind text NOT NULL,
    client_id text NOT NULL,
    family text NOT NULL COLLATE pg_catalog."C",
    issued_at double precision NOT NULL,
    expires_at double precision NOT NULL,
    used boolean NOT NULL
);


CREATE TABLE public.vanished (
    source text NOT NULL COLLATE pg_catalog."C",
    entry_id text NOT NULL COLLATE pg_catalog."C",
    approved_in bigint,
    document text NOT NULL
);


ALTER TABLE ONLY public.audit ALTER COLUMN id SET DEFAULT nextval('public.audit_id_seq'::regclass);


ALTER TABLE ONLY public.runs ALTER COLUMN id SET DEFAULT nextval('public.runs_id_seq'::regclass);


INSERT INTO public.audit VALUES (1, 1, 'group', 'Wiki', 'wiki', NULL, 'create', 'the rule files changed', '
wiki
', NULL, NULL, NULL, '{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (2, 1, 'group', 'Wiki Editors', 'wiki editors', NULL, 'create', 'the rule files changed', '
wiki editors
', NULL, NULL, NULL, '{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (3, 1, 'user', 'ann', 'ann', 1, 'create', 'joined the directory', '
wiki
wiki editors
', NULL, 1, NULL, NULL);
INSERT INTO public.audit VALUES (4, 1, 'user', 'ben', 'ben', 2, 'create', 'joined the directory', '
wiki
wiki editors
', NULL, 2, NULL, NULL);
INSERT INTO public.audit VALUES (5, 1, 'user', 'cat', 'cat', 3, 'create', 'joined the directory', '
wiki
', NULL, 3, NULL, NULL);
INSERT INTO public.audit VALUES (6, 1, 'user', 'dan', 'dan', 4, 'create', 'joined the directory', '
wiki
', NULL, 4, NULL, NULL);
INSERT INTO public.audit VALUES (7, 1, 'user', 'eli', 'eli', 5, 'create', 'joined the directory', '
wiki
', NULL, 5, NULL, NULL);
INSERT INTO public.audit VALUES (8, 1, 'default_rank', 'default_rank', 'default_rank', NULL, 'create', 'the rule files changed (rules.yaml:1)', '', NULL, NULL, NULL, '"9"');
INSERT INTO public.audit VALUES (9, 1, 'rule', 'editors', 'editors', NULL, 'create', 'the rule files changed (rules.yaml:8)', '', NULL, NULL, NULL, '{"name":"editors","when":{"member_of":"editors"},"grant":["Wiki Editors"]}');
INSERT INTO public.audit VALUES (10, 1, 'rule', 'everyone', 'everyone', NULL, 'create', 'the rule files changed (rules.yaml:6)', '', NULL, NULL, NULL, '{"name":"everyone","grant":["Wiki"]}');
INSERT INTO public.audit VALUES (11, 2, 'delivery', 'eli', 'eli', NULL, 'refused', 'at the target wiki: the account ''eli'' is inactive, and may be a leaver''s; if it is theirs, set its externalId to 00000000-0000-4000-8000-000000000005, and if not, rename it', '', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (12, 2, 'delivery', 'Wiki', 'wiki', NULL, 'create group', 'at the target wiki', '
wiki
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (13, 2, 'delivery', 'Wiki Editors', 'wiki editors', NULL, 'create group', 'at the target wiki', '
wiki editors
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (14, 2, 'delivery', 'ben', 'ben', NULL, 'update', 'at the target wiki', '', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (15, 2, 'delivery', 'ann', 'ann', NULL, 'create', 'at the target wiki', '', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (16, 2, 'delivery', 'cat', 'cat', NULL, 'create', 'at the target wiki', '', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (17, 2, 'delivery', 'dan', 'dan', NULL, 'create', 'at the target wiki', '', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (18, 2, 'delivery', 'ann', 'ann', NULL, 'add', 'at the target wiki', '
wiki
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (19, 2, 'delivery', 'ben', 'ben', NULL, 'add', 'at the target wiki', '
wiki
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (20, 2, 'delivery', 'cat', 'cat', NULL, 'add', 'at the target wiki', '
wiki
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (21, 2, 'delivery', 'dan', 'dan', NULL, 'add', 'at the target wiki', '
wiki
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (22, 2, 'delivery', 'ann', 'ann', NULL, 'add', 'at the target wiki', '
wiki editors
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (23, 2, 'delivery', 'ben', 'ben', NULL, 'add', 'at the target wiki', '
wiki editors
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (24, 3, 'user', 'dan', 'dan', 4, 'deactivate', 'left the directory', '
wiki
', 4, 6, NULL, NULL);
INSERT INTO public.audit VALUES (25, 4, 'delivery', 'dan', 'dan', NULL, 'deactivate', 'at the target wiki', '', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (26, 4, 'delivery', 'dan', 'dan', NULL, 'remove', 'at the target wiki', '
wiki
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (27, 5, 'target', 'wiki', 'wiki', NULL, 'hold', 'the push would remove or deactivate 2 accounts that no change in the store explains: over max_count (1)', '', NULL, NULL, NULL, NULL);


INSERT INTO public.catalogues VALUES (1, '{"overlap":"maximum","applications":{"Cisco Call Manager AXL Database":["AXL Database API","Login"],"Cisco Call Manager Administration":["Annunciators","Application Dial Rules","Application User Web Pages","Assistant Wizard","Audio Sources","Automated Alternate Routing Groups","BLF Speed Dials","Bulk Call Pickup Groups","Bulk Client Matter Codes","Bulk Delete Managers","Bulk Delete Managers and Assistants","Bulk Forced Authorization Codes","Bulk Gateway Templates","Bulk Insert Managers and Assistants","Bulk Job Scheduler","Bulk Phone Export","Bulk User Device Profile Insert","CTI Route Points","Call Manager Groups","Call Managers","Call Park","Call Pickup","Calling Search Spaces","Client Matter Codes","Conference Bridges","Confidential Access Levels","Date and Time Groups","Default Device Profiles","Device Defaults","Device Pools","Dial Rule Patterns","Dial Rules","Directory Numbers","Enterprise Parameters","Enterprise Phone Configuration","Firmware Load Information","Forced Authorization Codes","Gatekeepers","Gateways","Hunt Lists","Hunt Pilots","IP Phone Services","Line Appearances","Line Groups","Locations","Login","Media Resource Group Lists","Media Resource Groups","Media Termination Points","Meet-Me Numbers and Patterns","Message Waiting","Music On Hold Servers","NTP Servers","Packet Capture","Partitions","Phone Button Order","Phone Button Templates","Phone Security Profiles","Phone Web Pages","Plugins","Route Filters","Route Groups","Route Hunt Lists","Route Lists","Route Patterns","Route Plan Report","SAML Single Sign-On","SIP Trunk Security Profiles","SRST References","Servers","Softkey Templates","Time Periods","Time Schedules","Transcoders","Translation Patterns","Trunks","User Web Pages","Voice Mail Pilots","Voice Mail Port Wizard","Voice Mail Ports","Voice Mail Profiles"],"Cisco Call Manager CDR Analysis and Reporting":["Configuration","Reports"],"Cisco Call Manager Dialed Number Analyzer":["Analysis","Serviceability"],"Cisco Call Manager End User":["Login","Self Care Portal"],"Cisco Call Manager Serviceability":["Alarm Configuration","Alarm Definitions","Audit Alerts","Audit Event Service","Audit Log Configuration","Audit Trace","Log Partition Monitoring","RTMT Alert Configuration","RTMT Profile Configuration","RTMT Trace Collection","SNMP","SOAP Call Record APIs","SOAP Diagnostic Portal Database Service","SOAP Serviceability AXL APIs","Service Activation","Service Control","Trace Configuration","Troubleshooting Trace Settings"],"Cisco Computer Telephone Interface":["Application Control","Call Monitoring","Call Park Monitoring","Call Recording","Calling Number Modification","Control of All Devices","Control of Connected Transfer and Conference Phones","Control of Rollover Mode Phones","SRTP Key Material","Secure Connection"],"Cisco Extension Mobility":["Authentication Proxy"],"Cisco Unified CM IM and Presence Administration":["Configuration"],"Cisco Unified CM IM and Presence Reporting":["Reports"],"Cisco Unified Reporting":["Reports"]},"ranks":{},"roles":{"Standard AXL API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"update"}},"standard":true,"description":"Read and change the database through AXL.","advanced":{}},"Standard AXL API Users":{"permissions":{"Cisco Call Manager AXL Database":{"Login":"read"}},"standard":true,"description":"Sign in to AXL.","advanced":{}},"Standard AXL Read Only API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"read"}},"standard":true,"description":"Make the AXL calls that only list, get and query.","advanced":{}},"Standard Admin Rep Tool Admin":{"permissions":{"Cisco Call Manager CDR Analysis and Reporting":{"*":"update"}},"standard":true,"description":"Run and set up call detail record analysis and reporting.","advanced":{}},"Standard Audit Log Administration":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Alerts":"update","Audit Event Service":"update","Audit Log Configuration":"update","Audit Trace":"update"}},"standard":true,"description":"Look after audit logging: its settings, traces, service and alerts.","advanced":{}},"Standard CCM Admin Users":{"permissions":{"Cisco Call Manager Administration":{"Login":"read"}},"standard":true,"description":"Sign in to the administration pages, and nothing more.","advanced":{}},"Standard CCM End Users":{"permissions":{"Cisco Call Manager End User":{"Login":"read"}},"standard":true,"description":"Sign in to the Self Care Portal.","advanced":{}},"Standard CCM Feature Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Call Pickup Groups":"update","Bulk Client Matter Codes":"update","Bulk Forced Authorization Codes":"update","Call Park":"update","Call Pickup":"update","Client Matter Codes":"update","Forced Authorization Codes":"update","IP Phone Services":"update","Meet-Me Numbers and Patterns":"update","Message Waiting":"update","Voice Mail Pilots":"update","Voice Mail Port Wizard":"update","Voice Mail Ports":"update","Voice Mail Profiles":"update"}},"standard":true,"description":"Set up calling features, such as park, pickup and voice mail.","advanced":{}},"Standard CCM Gateway Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Gateway Templates":"update","Gatekeepers":"update","Gateways":"update","Trunks":"update"}},"standard":true,"description":"Set up gateways, gatekeepers and trunks.","advanced":{}},"Standard CCM Phone Management":{"permissions":{"Cisco Call Manager Administration":{"BLF Speed Dials":"update","Bulk Phone Export":"update","Bulk User Device Profile Insert":"update","CTI Route Points":"update","Default Device Profiles":"update","Directory Numbers":"update","Firmware Load Information":"update","Line Appearances":"update","Phone Button Order":"update","Phone Button Templates":"update","Phone Web Pages":"update","Softkey Templates":"update"}},"standard":true,"description":"Set up phones, with their lines, buttons and profiles.","advanced":{}},"Standard CCM Route Plan Management":{"permissions":{"Cisco Call Manager Administration":{"Application Dial Rules":"update","Calling Search Spaces":"update","Dial Rule Patterns":"update","Dial Rules":"update","Hunt Lists":"update","Hunt Pilots":"update","Line Groups":"update","Partitions":"update","Route Filters":"update","Route Groups":"update","Route Hunt Lists":"update","Route Lists":"update","Route Patterns":"update","Route Plan Report":"update","Time Periods":"update","Time Schedules":"update","Translation Patterns":"update"}},"standard":true,"description":"Set up how calls are routed.","advanced":{}},"Standard CCM Service Management":{"permissions":{"Cisco Call Manager Administration":{"Annunciators":"update","Assistant Wizard":"update","Audio Sources":"update","Bulk Delete Managers":"update","Bulk Delete Managers and Assistants":"update","Bulk Insert Managers and Assistants":"update","Conference Bridges":"update","Media Resource Group Lists":"update","Media Resource Groups":"update","Media Termination Points":"update","Music On Hold Servers":"update","Transcoders":"update"}},"standard":true,"description":"Set up media resources, and managers with their assistants.","advanced":{}},"Standard CCM System Management":{"permissions":{"Cisco Call Manager Administration":{"Automated Alternate Routing Groups":"update","Bulk Job Scheduler":"update","Call Manager Groups":"update","Call Managers":"update","Date and Time Groups":"update","Device Defaults":"update","Device Pools":"update","Enterprise Parameters":"update","Enterprise Phone Configuration":"update","Locations":"update","NTP Servers":"update","Phone Security Profiles":"update","Plugins":"update","SIP Trunk Security Profiles":"update","SRST References":"update","Servers":"update"}},"standard":true,"description":"Set up servers and the settings that the whole system shares.","advanced":{}},"Standard CCM User Privilege Management":{"permissions":{"Cisco Call Manager Administration":{"Application User Web Pages":"update"}},"standard":true,"description":"See and change application users.","advanced":{}},"Standard CCMADMIN Administration":{"permissions":{"Cisco Call Manager Administration":{"*":"update","Login":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"update"},"Cisco Unified CM IM and Presence Administration":{"*":"update"}},"standard":true,"description":"See and change everything in administration, bulk tools and number analysis included.","advanced":{}},"Standard CCMADMIN Read Only":{"permissions":{"Cisco Call Manager Administration":{"*":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"read"},"Cisco Unified CM IM and Presence Administration":{"*":"read"}},"standard":true,"description":"See everything in administration and analyse routing, but change nothing.","advanced":{}},"Standard CCMUSER Administration":{"permissions":{"Cisco Call Manager End User":{"Self Care Portal":"update"}},"standard":true,"description":"Use the Self Care Portal.","advanced":{}},"Standard CTI Allow Call Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Monitoring":"update"}},"standard":true,"description":"Listen to calls through CTI.","advanced":{}},"Standard CTI Allow Call Park Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Park Monitoring":"update"}},"standard":true,"description":"Work with parked calls through CTI.","advanced":{}},"Standard CTI Allow Call Recording":{"permissions":{"Cisco Computer Telephone Interface":{"Call Recording":"update"}},"standard":true,"description":"Record calls through CTI.","advanced":{}},"Standard CTI Allow Calling Number Modification":{"permissions":{"Cisco Computer Telephone Interface":{"Calling Number Modification":"update"}},"standard":true,"description":"Change the caller''s number during a call through CTI.","advanced":{}},"Standard CTI Allow Control of All Devices":{"permissions":{"Cisco Computer Telephone Interface":{"Control of All Devices":"update"}},"standard":true,"description":"Control any device that CTI can reach.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Connected Xfer and conf":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Connected Transfer and Conference Phones":"update"}},"standard":true,"description":"Control the phones that have connected transfer and conference.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Rollover Mode":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Rollover Mode Phones":"update"}},"standard":true,"description":"Control the phones that have rollover mode.","advanced":{}},"Standard CTI Allow Reception of SRTP Key Material":{"permissions":{"Cisco Computer Telephone Interface":{"SRTP Key Material":"update"}},"standard":true,"description":"Receive and pass on the keys of encrypted calls.","advanced":{}},"Standard CTI Enabled":{"permissions":{"Cisco Computer Telephone Interface":{"Application Control":"update"}},"standard":true,"description":"Use CTI at all.","advanced":{}},"Standard CTI Secure Connection":{"permissions":{"Cisco Computer Telephone Interface":{"Secure Connection":"update"}},"standard":true,"description":"Connect to CTI securely.","advanced":{}},"Standard CUReporting":{"permissions":{"Cisco Unified CM IM and Presence Reporting":{"*":"update"},"Cisco Unified Reporting":{"*":"update"}},"standard":true,"description":"Read, make, download and upload reports.","advanced":{}},"Standard Confidential Access Level Users":{"permissions":{"Cisco Call Manager Administration":{"Confidential Access Levels":"update"}},"standard":true,"description":"Use the pages for confidential access levels.","advanced":{}},"Standard EM Authentication Proxy Rights":{"permissions":{"Cisco Extension Mobility":{"Authentication Proxy":"update"}},"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf.","advanced":{}},"Standard Packet Sniffing":{"permissions":{"Cisco Call Manager Administration":{"Packet Capture":"update"}},"standard":true,"description":"Turn on packet capture.","advanced":{}},"Standard RealtimeAndTraceCollection":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Trace":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update"}},"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services.","advanced":{}},"Standard SERVICEABILITY":{"permissions":{"Cisco Call Manager Serviceability":{"Alarm Configuration":"update","Alarm Definitions":"update","Audit Trace":"read","Log Partition Monitoring":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SNMP":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update","Trace Configuration":"update","Troubleshooting Trace Settings":"update"}},"standard":true,"description":"Set up alarms, SNMP, traces and monitoring. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Administration":{"permissions":{"Cisco Call Manager Administration":{"Plugins":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"update"},"Cisco Call Manager Serviceability":{"*":"update","Audit Trace":"read"}},"standard":true,"description":"See and change all of serviceability, and download plugins. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Read Only":{"permissions":{"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"read"},"Cisco Call Manager Serviceability":{"*":"read","Audit Log Configuration":"none"}},"standard":true,"description":"See all of serviceability but the audit log''s settings.","advanced":{}},"Standard SSO Config Admin":{"permissions":{"Cisco Call Manager Administration":{"SAML Single Sign-On":"update"}},"standard":true,"description":"Set up SAML single sign-on.","advanced":{}},"Standard System Service Management":{"permissions":{"Cisco Call Manager Serviceability":{"Service Activation":"update","Service Control":"update"}},"standard":true,"description":"Activate, start and stop services.","advanced":{}}},"groups":{"Standard Audit Users":{"min_rank":1,"roles":["Standard Audit Log Administration"],"standard":true,"description":"Those who look after audit logging."},"Standard CAR Admin Users":{"min_rank":1,"roles":["Standard Admin Rep Tool Admin"],"standard":true,"description":"Administrators of call detail reporting."},"Standard CCM Admin Users":{"min_rank":1,"roles":["Standard CCM Admin Users"],"standard":true,"description":"May sign in to administration; other groups say what they may do there."},"Standard CCM Administration Users":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard CCM End Users":{"min_rank":1,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."},"Standard CCM Gateway Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Gateway Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change gateways, and see the rest of administration."},"Standard CCM Phone Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Phone Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change phones, and see the rest of administration."},"Standard CCM Read Only":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY Read Only"],"standard":true,"description":"See administration and serviceability, and change nothing."},"Standard CCM Server Maintenance":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Feature Management","Standard CCM Service Management","Standard CCM System Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change features, services and system settings, and see the rest of administration."},"Standard CCM Server Monitoring":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY"],"standard":true,"description":"Run monitoring, and see administration."},"Standard CCM Super Users":{"min_rank":1,"roles":["Standard AXL API Access","Standard Admin Rep Tool Admin","Standard CCM Admin Users","Standard CCMADMIN Administration","Standard CUReporting","Standard EM Authentication Proxy Rights","Standard SERVICEABILITY"],"standard":true,"description":"Administrators of the whole system."},"Standard CTI Allow Call Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Monitoring"],"standard":true,"description":"Listen to calls through CTI."},"Standard CTI Allow Call Park Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Park Monitoring"],"standard":true,"description":"Work with parked calls through CTI."},"Standard CTI Allow Call Recording":{"min_rank":1,"roles":["Standard CTI Allow Call Recording"],"standard":true,"description":"Record calls through CTI."},"Standard CTI Allow Calling Number Modification":{"min_rank":1,"roles":["Standard CTI Allow Calling Number Modification"],"standard":true,"description":"Change the caller''s number during a call through CTI."},"Standard CTI Allow Control of All Devices":{"min_rank":1,"roles":["Standard CTI Allow Control of All Devices"],"standard":true,"description":"Control any device that CTI can reach."},"Standard CTI Allow Control of Phones supporting Connected Xfer and conf":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Connected Xfer and conf"],"standard":true,"description":"Control the phones that have connected transfer and conference."},"Standard CTI Allow Control of Phones supporting Rollover Mode":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Rollover Mode"],"standard":true,"description":"Control the phones that have rollover mode."},"Standard CTI Allow Reception of SRTP Key Material":{"min_rank":1,"roles":["Standard CTI Allow Reception of SRTP Key Material"],"standard":true,"description":"Receive and pass on the keys of encrypted calls."},"Standard CTI Enabled":{"min_rank":1,"roles":["Standard CTI Enabled"],"standard":true,"description":"Use CTI at all."},"Standard CTI Secure Connection":{"min_rank":1,"roles":["Standard CTI Secure Connection"],"standard":true,"description":"Connect to CTI securely."},"Standard Cisco Call Manager Administration":{"min_rank":1,"roles":["Standard Confidential Access Level Users"],"standard":true,"description":"Use the pages for confidential access levels."},"Standard Cisco Unified CM IM and Presence Administration":{"min_rank":1,"roles":["Standard CCMADMIN Administration","Standard CCMADMIN Read Only"],"standard":true,"description":"Holds the full and the read-only administration roles, which reach beyond IM and Presence."},"Standard Cisco Unified CM IM and Presence Reporting":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard EM Authentication Proxy Rights":{"min_rank":1,"roles":["Standard EM Authentication Proxy Rights"],"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf."},"Standard Packet Sniffer Users":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard Packet Sniffing"],"standard":true,"description":"Sign in to administration and capture packets."},"Standard RealtimeAndTraceCollection":{"min_rank":1,"roles":["Standard RealtimeAndTraceCollection"],"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services."},"Wiki":{"min_rank":10,"roles":[],"standard":false,"description":""},"Wiki Editors":{"min_rank":10,"roles":[],"standard":false,"description":""}}}');


INSERT INTO public.guard_counts VALUES (3, 4102488120, 'corp', 'deactivation', 4);


INSERT INTO public.memberships VALUES (1, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (1, 'Wiki Editors', NULL, 0);
INSERT INTO public.memberships VALUES (2, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (2, 'Wiki Editors', NULL, 0);
INSERT INTO public.memberships VALUES (3, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (5, 'Wiki', NULL, 0);


INSERT INTO public.mirror_groups VALUES ('corp', '00000000-0000-4000-8000-000000000006', '\x49c7a405e145b887fbfb99f741f0ae00', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303036d927636e3d656469746f72732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d927636e3d656469746f72732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a7656469746f7273d9497569643d616e6e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c650a7569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659090c41049c7a405e145b887fbfb99f741f0ae00c4106d32303939303130313030303030305a91a66d656d626572c2c3c2');


INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000001', '\x30e3be24d43e4513ab57ddcef4e20333', 'uid=ann,ou=people,dc=corp,dc=example', 'ann', NULL, 'uid:ann', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303031d9247569643d616e6e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d616e6e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a3616e6e88b06465706172746d656e746e756d62657291a7537570706f7274ab646973706c61796e616d6591aa416e6e20416e6e736f6ea9676976656e6e616d6591a3416e6ea46d61696c91b0616e6e40636f72702e6578616d706c65a66d6f62696c6591a3323030a2736e91a6416e6e736f6eaf74656c6570686f6e656e756d62657291a3313030a57469746c6591a5436c65726b91a77569643a616e6e90a0c090c41030e3be24d43e4513ab57ddcef4e20333c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000002', '\xf7657be2d452e0c6786f63bd4ec73a8a', 'uid=ben,ou=people,dc=corp,dc=example', 'ben', NULL, 'uid:ben', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303032d9247569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a362656e82a46d61696c91b062656e40636f72702e6578616d706c65a2736e91a642656e736f6e91a77569643a62656e90a0c090c410f7657be2d452e0c6786f63bd4ec73a8ac4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000003', '\x3426df442ff0b6f2d3c8d5601376ef19', 'uid=cat,ou=people,dc=corp,dc=example', 'cat', NULL, 'uid:cat', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303033d9247569643d6361742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6361742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a363617481a2736e91a6436174736f6e91a77569643a63617490a0c090c4103426df442ff0b6f2d3c8d5601376ef19c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000005', '\x84a0fb00c6772509fefec5143483e865', 'uid=eli,ou=people,dc=corp,dc=example', 'eli', NULL, 'uid:eli', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303035d9247569643d656c692c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d656c692c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a3656c6981a2736e91a6456c69736f6e91a77569643a656c6990a0c090c41084a0fb00c6772509fefec5143483e865c4106d32303939303130313030303030305a90c0');


INSERT INTO public.runs VALUES (1, 4102488060, 'sync', 'os:pat', 'done', 7, NULL, '{"sources":["corp"],"totals":{"create":5,"granted":7},"seconds":0.5449962149998555,"note":"","reason":""}');
INSERT INTO public.runs VALUES (2, 4102488060, 'push', 'os:pat', 'done', 0, NULL, '{"sources":[],"totals":{},"seconds":0.0,"note":"to the target wiki","reason":""}');
INSERT INTO public.runs VALUES (3, 4102488120, 'sync', 'os:pat', 'done', 1, NULL, '{"sources":["corp"],"totals":{"deactivate":1,"revoked":1},"seconds":0.6478696120000222,"note":"","reason":""}');
INSERT INTO public.runs VALUES (4, 4102488120, 'push', 'os:pat', 'done', 0, NULL, '{"sources":[],"totals":{},"seconds":0.0,"note":"to the target wiki","reason":""}');
INSERT INTO public.runs VALUES (5, 4102488180, 'push', 'os:pat', 'done', 0, NULL, '{"sources":[],"totals":{},"seconds":0.0,"note":"to the target wiki","reason":""}');
INSERT INTO public.runs VALUES (6, 4102488180, 'sync', 'syncd', 'held', 0, NULL, '{"sources":["corp"],"totals":{},"seconds":0.6428233940000609,"note":"2 users would lose a membership, rank or privileges: over max_count (1)","reason":""}');


INSERT INTO public.state VALUES ('named entries', '[{"kind":"group","key":"editors","source":"corp","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000006","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""}]');
INSERT INTO public.state VALUES ('rule files', '{"rules.yaml":"default_rank: 9\ngroups:\n  Wiki: {min_rank: 10}\n  Wiki Editors: {min_rank: 10}\nrules:\n  - name: everyone\n    grant: [Wiki]\n  - name: editors\n    when: {member_of: editors}\n    grant: [Wiki Editors]\n"}');
INSERT INTO public.state VALUES ('rule facts', '{"default_rank":9,"rules":{"editors":["rules.yaml:8",["Wiki Editors"]],"everyone":["rules.yaml:6",["Wiki"]]},"new_names":{}}');
INSERT INTO public.state VALUES ('next user id', '6');
INSERT INTO public.state VALUES ('target wiki', '{"address":"scim http://127.0.0.1:19720/v2","basis":"5c01406ce9f87a28f7d0e71e","groups":{"1":{"name":"Wiki","listed_as":"Wiki*","former_name":"","remote":{"id":"id-Wiki-1","name":"Wiki"},"older_names":[]},"2":{"name":"Wiki Editors","listed_as":"Wiki*","former_name":"","remote":{"id":"id-Wiki_Editors-1","name":"Wiki Editors"},"older_names":[]}},"last_group_key":2,"run_id":4,"pushed_at":4102488180.0,"compared_at":4102488180.0,"retried_at":4102488180.0,"must_compare":false,"trusted":true,"hold":{"since":4102488180.0,"reason":"the push would remove or deactivate 2 accounts that no change in the store explains: over max_count (1)","steps":[{"action":"deactivate","name":"dan","user_id":4,"account_id":"id-dan-1","drift":true},{"action":"remove","name":"cat","user_id":3,"account_id":"id-cat-1","group_key":2,"group":"Wiki Editors","drift":true},{"action":"remove","name":"dan","user_id":4,"account_id":"id-dan-1","group_key":2,"group":"Wiki Editors","drift":true}]},"approved":[],"drift":0,"strangers":{"Wiki Editors":["zed"]},"problems":[],"error":"","failing_since":null,"not_before":0.0}');
INSERT INTO public.state VALUES ('webhook target wiki', '{"events":[{"at":4102488180.0,"event":"held","source":"target wiki","since":4102488180.0,"reason":"the push would remove or deactivate 2 accounts that no change in the store explains: over max_count (1)"}],"announced":{"held":4102488180.0}}');
INSERT INTO public.state VALUES ('source corp', '{"kind":"openldap","server":"<folder>/corp.ldif","attributes":["cn","departmentnumber","displayname","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"655c9933f2f4a0f08b193deb","evaluated_with":"0714c3d38f5d64e47349a5c1","read_for_groups":"f3be8d2e33607ceb53fed04f","to_fetch":[],"listed_elsewhere":[],"read_at":4102488240.0,"full_at":4102488240.0,"swept_at":4102488240.0,"cursor":"98bdee72c19434a8425f6bab546fe157bb6698fdd9c5fd90773330c5fd214533 2342025-1090-1797751419290912126-1797751419290912126","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('rule files read at', '4102488240.0');
INSERT INTO public.state VALUES ('last plan', '{"basis":"70cd5b4534e8c25f4ccfac06","run_id":6,"good_until":4105080120.0,"at":4102488240.0}');
INSERT INTO public.state VALUES ('webhook corp', '{"events":[{"at":4102488180.0,"event":"held","source":"corp","since":4102488180.0,"reason":"2 users would lose a membership, rank or privileges: over max_count (1)"},{"at":4102488240.0,"event":"released","source":"corp","since":4102488180.0,"reason":""}],"announced":{}}');
INSERT INTO public.state VALUES ('daemon 1 corp', '{"source":"corp","host":"sync1","pid":13085,"state":"stopped","since":4102488240.0,"retry_at":null,"password_refused":false,"settings":"01885e922169091c44af45bb","rules_read_at":4102488240.0}');
INSERT INTO public.state VALUES ('daemon 1 target wiki', '{"source":"target wiki","host":"sync1","pid":13085,"state":"stopped","since":4102488240.0,"retry_at":null,"password_refused":false,"settings":"01885e922169091c44af45bb","rules_read_at":4102488180.0}');


INSERT INTO public.syncd_version VALUES ('0004');


INSERT INTO public.target_links VALUES ('wiki', 5, NULL, true, '{"user_id":5,"login":"eli","name":"eli","external_id":"00000000-0000-4000-8000-000000000005","granted":[1],"was_active":true,"refused":"the account ''eli'' is inactive, and may be a leaver''s; if it is theirs, set its externalId to 00000000-0000-4000-8000-000000000005, and if not, rename it"}');
INSERT INTO public.target_links VALUES ('wiki', 1, 'id-ann-1', false, '{"user_id":1,"login":"ann","name":"ann","external_id":"00000000-0000-4000-8000-000000000001","account":{"id":"id-ann-1","name":"ann","fields":{"first_name":"Ann","last_name":"Annson","display_name":"Ann Annson","email":"ann@corp.example","phone":"100","mobile":"200","title":"Clerk","department":"Support"},"external_id":"00000000-0000-4000-8000-000000000001"},"groups":[1,2],"unsure":[],"granted":[1,2],"was_active":true}');
INSERT INTO public.target_links VALUES ('wiki', 2, 'id-ben-1', false, '{"user_id":2,"login":"ben","name":"ben","external_id":"00000000-0000-4000-8000-000000000002","account":{"id":"id-ben-1","name":"ben","fields":{"last_name":"Benson","email":"ben@corp.example"}},"groups":[1,2],"unsure":[],"granted":[1,2],"was_active":true}');
INSERT INTO public.target_links VALUES ('wiki', 3, 'id-cat-1', false, '{"user_id":3,"login":"cat","name":"cat","external_id":"00000000-0000-4000-8000-000000000003","account":{"id":"id-cat-1","name":"cat","fields":{"last_name":"Catson"},"external_id":"00000000-0000-4000-8000-000000000003"},"groups":[1,2],"unsure":[],"granted":[1],"was_active":true}');
INSERT INTO public.target_links VALUES ('wiki', 4, 'id-dan-1', false, '{"user_id":4,"login":"dan","name":"dan","external_id":"00000000-0000-4000-8000-000000000004","account":{"id":"id-dan-1","name":"dan","fields":{"last_name":"Danson"},"external_id":"00000000-0000-4000-8000-000000000004"},"groups":[2],"unsure":[],"granted":[]}');


INSERT INTO public.user_versions VALUES (1, '{"id":1,"login":"ann","ruling":{"rank":9,"grants":["Wiki","Wiki Editors"],"rules":["editors","everyone"]},"access":{"rank":9,"groups":["Wiki","Wiki Editors"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=ann,ou=people,dc=corp,dc=example","attributes":{"first_name":"Ann","last_name":"Annson","display_name":"Ann Annson","email":"ann@corp.example","phone":"100","mobile":"200","title":"Clerk","department":"Support"}}');
INSERT INTO public.user_versions VALUES (2, '{"id":2,"login":"ben","ruling":{"rank":9,"grants":["Wiki","Wiki Editors"],"rules":["editors","everyone"]},"access":{"rank":9,"groups":["Wiki","Wiki Editors"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=ben,ou=people,dc=corp,dc=example","attributes":{"last_name":"Benson","email":"ben@corp.example"}}');
INSERT INTO public.user_versions VALUES (3, '{"id":3,"login":"cat","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"]},"access":{"rank":9,"groups":["Wiki"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=cat,ou=people,dc=corp,dc=example","attributes":{"last_name":"Catson"}}');
INSERT INTO public.user_versions VALUES (4, '{"id":4,"login":"dan","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"]},"access":{"rank":9,"groups":["Wiki"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=dan,ou=people,dc=corp,dc=example","attributes":{"last_name":"Danson"}}');
INSERT INTO public.user_versions VALUES (5, '{"id":5,"login":"eli","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"]},"access":{"rank":9,"groups":["Wiki"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000005","dn":"uid=eli,ou=people,dc=corp,dc=example","attributes":{"last_name":"Elison"}}');
INSERT INTO public.user_versions VALUES (6, '{"id":4,"login":"dan","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"],"lapsed":"left the directory","left_at":4102488120.0},"access":{"rank":9,"inactive":"left the directory"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=dan,ou=people,dc=corp,dc=example","attributes":{"last_name":"Danson"}}');


INSERT INTO public.users VALUES (1, 'ann', 'ann', 'end', 'corp', '00000000-0000-4000-8000-000000000001', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'ann ann annson ann annson ann@corp.example 100 200', 1);
INSERT INTO public.users VALUES (2, 'ben', 'ben', 'end', 'corp', '00000000-0000-4000-8000-000000000002', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'ben benson ben@corp.example', 2);
INSERT INTO public.users VALUES (3, 'cat', 'cat', 'end', 'corp', '00000000-0000-4000-8000-000000000003', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'cat catson', 3);
INSERT INTO public.users VALUES (5, 'eli', 'eli', 'end', 'corp', '00000000-0000-4000-8000-000000000005', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'eli elison', 5);
INSERT INTO public.users VALUES (4, 'dan', 'dan', 'end', 'corp', '00000000-0000-4000-8000-000000000004', 9, 'left the directory', NULL, 4102488120, NULL, 4102488060, 0, 'dan danson', 6);


SELECT pg_catalog.setval('public.audit_id_seq', 27, true);


SELECT pg_catalog.setval('public.runs_id_seq', 6, true);


ALTER TABLE ONLY public.audit
    ADD CONSTRAINT audit_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.catalogues
    ADD CONSTRAINT catalogues_pkey PRIMARY KEY (run_id);


ALTER TABLE ONLY public.credentials
    ADD CONSTRAINT credentials_pkey PRIMARY KEY (user_id);


ALTER TABLE ONLY public.held_changes
    ADD CONSTRAINT held_changes_pkey PRIMARY KEY (source, user_id);


ALTER TABLE ONLY public.memberships
    ADD CONSTRAINT memberships_pkey PRIMARY KEY (user_id, group_name, since);


ALTER TABLE ONLY public.runs
    ADD CONSTRAINT runs_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.sign_ins
    ADD CONSTRAINT sign_ins_pkey PRIMARY KEY (user_id);


ALTER TABLE ONLY public.state
    ADD CONSTRAINT state_pkey PRIMARY KEY (name);


ALTER TABLE ONLY public.syncd_version
    ADD CONSTRAINT syncd_version_pkc PRIMARY KEY (version_num);


ALTER TABLE ONLY public.target_links
    ADD CONSTRAINT target_links_pkey PRIMARY KEY (target, user_id);


ALTER TABLE ONLY public.tokens
    ADD CONSTRAINT tokens_pkey PRIMARY KEY (hash);


ALTER TABLE ONLY public.user_versions
    ADD CONSTRAINT user_versions_pkey PRIMARY KEY (id);


ALTER TABLE ONLY public.users
    ADD CONSTRAINT users_pkey PRIMARY KEY (id);


CREATE INDEX ix_audit_run_id ON public.audit USING btree (run_id);


CREATE INDEX ix_audit_subject_key ON public.audit USING btree (subject_key);


CREATE INDEX ix_audit_user_id ON public.audit USING btree (user_id);


CREATE UNIQUE INDEX ix_mirror_groups_id ON public.mirror_groups USING btree (source, id);


CREATE UNIQUE INDEX ix_mirror_users_id ON public.mirror_users USING btree (source, id);


CREATE INDEX ix_mirror_users_key ON public.mirror_users USING hash (key);


CREATE INDEX ix_sign_in_failures_key ON public.sign_in_failures USING btree (key);


CREATE INDEX ix_target_links_account ON public.target_links USING btree (target, account_id);


CREATE INDEX ix_target_links_refused ON public.target_links USING btree (target, refused);


CREATE INDEX ix_tokens_expires_at ON public.tokens USING btree (expires_at);


CREATE INDEX ix_tokens_family ON public.tokens USING btree (family);


CREATE INDEX ix_tokens_user_id ON public.tokens USING btree (user_id);


CREATE INDEX ix_users_due_at ON public.users USING btree (due_at) WHERE (due_at IS NOT NULL);


CREATE UNIQUE INDEX ix_users_entry ON public.users USING btree (source, entry_id);


CREATE INDEX ix_users_left_at ON public.users USING btree (left_at) WHERE (left_at IS NOT NULL);


CREATE UNIQUE INDEX ix_users_login_key ON public.users USING btree (login_key);


CREATE INDEX ix_vanished_source ON public.vanished USING btree (source, approved_in);
