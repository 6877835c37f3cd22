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


INSERT INTO public.audit VALUES (1, 1, 'rank', '5', '5', NULL, 'create', 'the rule files changed', '', NULL, NULL, NULL, '{"name":"Help desk","description":"First-line support"}');
INSERT INTO public.audit VALUES (2, 1, 'role', 'Help Desk', 'help desk', NULL, 'create', 'the rule files changed', '', NULL, NULL, NULL, '{"permissions":{"Cisco Call Manager Administration":{"User Web Pages":"update","Phone Web Pages":"update"},"Wiki":{"*":"read"}},"standard":false,"description":"Mends phones","advanced":{"end_users":{"permissions":"view","own_permissions":false,"rank":"view","own_rank":false,"add_users":true,"passwords":true},"application_users":{"permissions":"update","own_permissions":true,"rank":"update","own_rank":true,"add_users":false,"passwords":false}}}');
INSERT INTO public.audit VALUES (3, 1, 'group', 'Auditors', 'auditors', NULL, 'create', 'the rule files changed', '
auditors
', NULL, NULL, NULL, '{"min_rank":10,"roles":["Standard AXL Read Only API Access"],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (4, 1, 'group', 'Help_Desk', 'help_desk', NULL, 'create', 'the rule files changed', '
help_desk
', NULL, NULL, NULL, '{"min_rank":5,"roles":["Help Desk","Standard CCM Admin Users"],"standard":false,"description":"The first line"}');
INSERT INTO public.audit VALUES (5, 1, 'group', 'On call', 'on call', NULL, 'create', 'the rule files changed', '
on call
', NULL, NULL, NULL, '{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (6, 1, 'group', 'Robots', 'robots', NULL, 'create', 'the rule files changed', '
robots
', NULL, NULL, NULL, '{"min_rank":10,"roles":["Standard AXL API Access"],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (7, 1, 'group', 'Standard CCM End Users', 'standard ccm end users', NULL, 'update', 'the rule files changed', '
standard ccm end users
', NULL, NULL, '{"min_rank":1,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."}', '{"min_rank":10,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."}');
INSERT INTO public.audit VALUES (8, 1, 'user', 'ada', 'ada', 1, 'create', 'joined the directory', '
standard ccm end users
auditors
help_desk
', NULL, 1, NULL, NULL);
INSERT INTO public.audit VALUES (9, 1, 'user', 'ann', 'ann', 2, 'create', 'joined the directory', '
help_desk
standard ccm end users
', NULL, 2, NULL, NULL);
INSERT INTO public.audit VALUES (10, 1, 'user', 'bea', 'bea', 3, 'create', 'joined the directory', '
standard ccm end users
', NULL, 3, NULL, NULL);
INSERT INTO public.audit VALUES (11, 1, 'user', 'ben', 'ben', 4, 'create', 'joined the directory', '
auditors
help_desk
standard ccm end users
', NULL, 4, NULL, NULL);
INSERT INTO public.audit VALUES (12, 1, 'user', 'bob', 'bob', 5, 'create', 'joined the directory', '
standard ccm end users
', NULL, 5, NULL, NULL);
INSERT INTO public.audit VALUES (13, 1, 'user', 'cat', 'cat', 6, 'create', 'joined the directory', '
help_desk
on call
standard ccm end users
', NULL, 6, NULL, NULL);
INSERT INTO public.audit VALUES (14, 1, 'user', 'dan', 'dan', 7, 'create', 'joined the directory', '', NULL, 7, NULL, NULL);
INSERT INTO public.audit VALUES (15, 1, 'user', 'eli', 'eli', 8, 'create', 'joined the directory', '', NULL, 8, NULL, NULL);
INSERT INTO public.audit VALUES (16, 1, 'user', 'fay', 'fay', 9, 'create', 'joined the directory', '
auditors
standard ccm end users
', NULL, 9, NULL, NULL);
INSERT INTO public.audit VALUES (17, 1, 'user', 'gus', 'gus', 10, 'create', 'joined the directory', '
standard ccm end users
', NULL, 10, NULL, NULL);
INSERT INTO public.audit VALUES (18, 1, 'user', 'hal', 'hal', 11, 'create', 'joined the directory', '
standard ccm end users
', NULL, 11, NULL, NULL);
INSERT INTO public.audit VALUES (19, 1, 'user', 'ida', 'ida', 12, 'create', 'joined the directory', '
standard ccm end users
', NULL, 12, NULL, NULL);
INSERT INTO public.audit VALUES (20, 1, 'user', 'jon', 'jon', 13, 'create', 'joined the directory', '
standard ccm end users
', NULL, 13, NULL, NULL);
INSERT INTO public.audit VALUES (21, 1, 'user', 'kim', 'kim', 14, 'create', 'joined the directory', '
standard ccm end users
', NULL, 14, NULL, NULL);
INSERT INTO public.audit VALUES (22, 1, 'user', 'old', 'old', 15, 'create', 'joined the directory', '
standard ccm end users
', NULL, 15, NULL, NULL);
INSERT INTO public.audit VALUES (23, 1, 'default_rank', 'default_rank', 'default_rank', NULL, 'create', 'the rule files changed (rules.yaml:1)', '', NULL, NULL, NULL, '"9"');
INSERT INTO public.audit VALUES (24, 1, 'field', 'room', 'room', NULL, 'create', 'the rule files changed (rules.yaml:21)', '', NULL, NULL, NULL, '"roomNumber"');
INSERT INTO public.audit VALUES (25, 1, 'rule', 'auditors', 'auditors', NULL, 'create', 'the rule files changed (rules.yaml:32)', '', NULL, NULL, NULL, '{"name":"auditors","when":{"member_of":"audit"},"grant":["Auditors"]}');
INSERT INTO public.audit VALUES (26, 1, 'rule', 'contractors', 'contractors', NULL, 'create', 'the rule files changed (rules.yaml:35)', '', NULL, NULL, NULL, '{"name":"contractors","when":{"attribute":{"employeetype":"Contract"}},"rank_cap":"7","deny":["Auditors"]}');
INSERT INTO public.audit VALUES (27, 1, 'rule', 'everyone', 'everyone', NULL, 'create', 'the rule files changed (rules.yaml:23)', '', NULL, NULL, NULL, '{"name":"everyone","grant":["Standard CCM End Users"]}');
INSERT INTO public.audit VALUES (28, 1, 'rule', 'help desk', 'help desk', NULL, 'create', 'the rule files changed (rules.yaml:25)', '', NULL, NULL, NULL, '{"name":"help desk","when":{"member_of":"helpdesk"},"rank":"5","grant":["Help_Desk"]}');
INSERT INTO public.audit VALUES (29, 1, 'rule', 'on call', 'on call', NULL, 'create', 'the rule files changed (rules.yaml:29)', '', NULL, NULL, NULL, '{"name":"on call","when":{"member_of":"oncall"},"grant":["On call"]}');
INSERT INTO public.audit VALUES (30, 2, 'group', 'Help_Desk', 'help_desk', NULL, 'update', 'the rule files changed', '
help_desk
', NULL, NULL, '{"min_rank":5,"roles":["Help Desk","Standard CCM Admin Users"],"standard":false,"description":"The first line"}', '{"min_rank":5,"roles":["Help Desk","Standard CCM Admin Users"],"standard":false,"description":"First line"}');
INSERT INTO public.audit VALUES (31, 2, 'user', 'old', 'old', 15, 'deactivate', 'left the directory', '
standard ccm end users
', 15, 16, NULL, NULL);
INSERT INTO public.audit VALUES (32, 3, 'user', 'ida', 'ida', 12, 'deactivate', 'ida user is marked inactive', '
standard ccm end users
', 12, 17, NULL, NULL);
INSERT INTO public.audit VALUES (33, 3, 'user', 'kimberly', 'kimberly', 14, 'update', 'renamed in the directory', '', 14, 18, NULL, NULL);
INSERT INTO public.audit VALUES (34, 3, 'user', 'old', 'old', 15, 'delete', 'purged, having left longer ago than the retention', '', 16, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (35, 4, 'user', 'boss', 'boss', 16, 'create', 'added by hand', '', NULL, 19, NULL, NULL);
INSERT INTO public.audit VALUES (36, 5, 'user', 'boss', 'boss', 16, 'update', 'Standard CCM Super Users granted by hand', '
standard ccm super users
', 19, 20, NULL, NULL);
INSERT INTO public.audit VALUES (37, 6, 'user', 'boss', 'boss', 16, 'update', 'Robots granted by hand', '
robots
', 20, 21, NULL, NULL);
INSERT INTO public.audit VALUES (38, 7, 'user', 'robot', 'robot', 17, 'create', 'added by hand', '', NULL, 22, NULL, NULL);
INSERT INTO public.audit VALUES (39, 8, 'user', 'robot', 'robot', 17, 'update', 'Robots granted by hand', '
robots
', 22, 23, NULL, NULL);
INSERT INTO public.audit VALUES (40, 9, 'user', 'eve', 'eve', 18, 'create', 'added by hand', '', NULL, 24, NULL, NULL);
INSERT INTO public.audit VALUES (41, 10, 'user', 'fay', 'fay', 9, 'update', 'rank pinned at 4 by hand', '', 9, 25, NULL, NULL);
INSERT INTO public.audit VALUES (42, 11, 'user', 'fay', 'fay', 9, 'update', 'Help_Desk granted by hand until 2100-04-12T20:11:00Z: the night shift', '
help_desk
', 25, 26, NULL, NULL);
INSERT INTO public.audit VALUES (43, 12, 'user', 'ada', 'ada', NULL, 'refuse', 'grant Standard CCM Super Users: ada cannot be in Standard CCM Super Users: rank 7 is below the group''s minimum of 1', '
standard ccm super users
', NULL, NULL, NULL, NULL);
INSERT INTO public.audit VALUES (44, 13, 'user', 'kimberly', 'kimberly', 14, 'deactivate', 'disabled by hand: on leave', '
standard ccm end users
', 18, 27, NULL, NULL);
INSERT INTO public.audit VALUES (45, 14, 'user', 'vendor', 'vendor', 19, 'create', 'a support account for 1 days', '
standard ccm read only
', NULL, 28, NULL, NULL);
INSERT INTO public.audit VALUES (46, 15, 'user', 'gus', 'gus', 10, 'deactivate', 'left the directory', '
standard ccm end users
', 10, 29, NULL, NULL);
INSERT INTO public.audit VALUES (47, 16, 'user', 'bea', 'bea', 3, 'update', 'attributes changed', '', 3, 30, NULL, NULL);
INSERT INTO public.audit VALUES (48, 18, 'user', 'bea', 'bea', 3, 'update', 'run 16 was undone', '', 30, 31, NULL, NULL);
INSERT INTO public.audit VALUES (49, 18, 'source', 'branch', 'branch', NULL, 'pause', 'run 16 was undone', '', NULL, NULL, NULL, NULL);


INSERT INTO public.catalogues VALUES (1, '{"overlap":"maximum","applications":{"Cisco Call Manager AXL Database":["AXL Database API","Login"],"Cisco Call Manager Administration":["Annunciators","Application Dial Rules","Application User Web Pages","Assistant Wizard","Audio Sources","Automated Alternate Routing Groups","BLF Speed Dials","Bulk Call Pickup Groups","Bulk Client Matter Codes","Bulk Delete Managers","Bulk Delete Managers and Assistants","Bulk Forced Authorization Codes","Bulk Gateway Templates","Bulk Insert Managers and Assistants","Bulk Job Scheduler","Bulk Phone Export","Bulk User Device Profile Insert","CTI Route Points","Call Manager Groups","Call Managers","Call Park","Call Pickup","Calling Search Spaces","Client Matter Codes","Conference Bridges","Confidential Access Levels","Date and Time Groups","Default Device Profiles","Device Defaults","Device Pools","Dial Rule Patterns","Dial Rules","Directory Numbers","Enterprise Parameters","Enterprise Phone Configuration","Firmware Load Information","Forced Authorization Codes","Gatekeepers","Gateways","Hunt Lists","Hunt Pilots","IP Phone Services","Line Appearances","Line Groups","Locations","Login","Media Resource Group Lists","Media Resource Groups","Media Termination Points","Meet-Me Numbers and Patterns","Message Waiting","Music On Hold Servers","NTP Servers","Packet Capture","Partitions","Phone Button Order","Phone Button Templates","Phone Security Profiles","Phone Web Pages","Plugins","Route Filters","Route Groups","Route Hunt Lists","Route Lists","Route Patterns","Route Plan Report","SAML Single Sign-On","SIP Trunk Security Profiles","SRST References","Servers","Softkey Templates","Time Periods","Time Schedules","Transcoders","Translation Patterns","Trunks","User Web Pages","Voice Mail Pilots","Voice Mail Port Wizard","Voice Mail Ports","Voice Mail Profiles"],"Cisco Call Manager CDR Analysis and Reporting":["Configuration","Reports"],"Cisco Call Manager Dialed Number Analyzer":["Analysis","Serviceability"],"Cisco Call Manager End User":["Login","Self Care Portal"],"Cisco Call Manager Serviceability":["Alarm Configuration","Alarm Definitions","Audit Alerts","Audit Event Service","Audit Log Configuration","Audit Trace","Log Partition Monitoring","RTMT Alert Configuration","RTMT Profile Configuration","RTMT Trace Collection","SNMP","SOAP Call Record APIs","SOAP Diagnostic Portal Database Service","SOAP Serviceability AXL APIs","Service Activation","Service Control","Trace Configuration","Troubleshooting Trace Settings"],"Cisco Computer Telephone Interface":["Application Control","Call Monitoring","Call Park Monitoring","Call Recording","Calling Number Modification","Control of All Devices","Control of Connected Transfer and Conference Phones","Control of Rollover Mode Phones","SRTP Key Material","Secure Connection"],"Cisco Extension Mobility":["Authentication Proxy"],"Cisco Unified CM IM and Presence Administration":["Configuration"],"Cisco Unified CM IM and Presence Reporting":["Reports"],"Cisco Unified Reporting":["Reports"],"Wiki":[]},"ranks":{"5":{"name":"Help desk","description":"First-line support"}},"roles":{"Standard AXL API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"update"}},"standard":true,"description":"Read and change the database through AXL.","advanced":{}},"Standard AXL API Users":{"permissions":{"Cisco Call Manager AXL Database":{"Login":"read"}},"standard":true,"description":"Sign in to AXL.","advanced":{}},"Standard AXL Read Only API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"read"}},"standard":true,"description":"Make the AXL calls that only list, get and query.","advanced":{}},"Standard Admin Rep Tool Admin":{"permissions":{"Cisco Call Manager CDR Analysis and Reporting":{"*":"update"}},"standard":true,"description":"Run and set up call detail record analysis and reporting.","advanced":{}},"Standard Audit Log Administration":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Alerts":"update","Audit Event Service":"update","Audit Log Configuration":"update","Audit Trace":"update"}},"standard":true,"description":"Look after audit logging: its settings, traces, service and alerts.","advanced":{}},"Standard CCM Admin Users":{"permissions":{"Cisco Call Manager Administration":{"Login":"read"}},"standard":true,"description":"Sign in to the administration pages, and nothing more.","advanced":{}},"Standard CCM End Users":{"permissions":{"Cisco Call Manager End User":{"Login":"read"}},"standard":true,"description":"Sign in to the Self Care Portal.","advanced":{}},"Standard CCM Feature Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Call Pickup Groups":"update","Bulk Client Matter Codes":"update","Bulk Forced Authorization Codes":"update","Call Park":"update","Call Pickup":"update","Client Matter Codes":"update","Forced Authorization Codes":"update","IP Phone Services":"update","Meet-Me Numbers and Patterns":"update","Message Waiting":"update","Voice Mail Pilots":"update","Voice Mail Port Wizard":"update","Voice Mail Ports":"update","Voice Mail Profiles":"update"}},"standard":true,"description":"Set up calling features, such as park, pickup and voice mail.","advanced":{}},"Standard CCM Gateway Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Gateway Templates":"update","Gatekeepers":"update","Gateways":"update","Trunks":"update"}},"standard":true,"description":"Set up gateways, gatekeepers and trunks.","advanced":{}},"Standard CCM Phone Management":{"permissions":{"Cisco Call Manager Administration":{"BLF Speed Dials":"update","Bulk Phone Export":"update","Bulk User Device Profile Insert":"update","CTI Route Points":"update","Default Device Profiles":"update","Directory Numbers":"update","Firmware Load Information":"update","Line Appearances":"update","Phone Button Order":"update","Phone Button Templates":"update","Phone Web Pages":"update","Softkey Templates":"update"}},"standard":true,"description":"Set up phones, with their lines, buttons and profiles.","advanced":{}},"Standard CCM Route Plan Management":{"permissions":{"Cisco Call Manager Administration":{"Application Dial Rules":"update","Calling Search Spaces":"update","Dial Rule Patterns":"update","Dial Rules":"update","Hunt Lists":"update","Hunt Pilots":"update","Line Groups":"update","Partitions":"update","Route Filters":"update","Route Groups":"update","Route Hunt Lists":"update","Route Lists":"update","Route Patterns":"update","Route Plan Report":"update","Time Periods":"update","Time Schedules":"update","Translation Patterns":"update"}},"standard":true,"description":"Set up how calls are routed.","advanced":{}},"Standard CCM Service Management":{"permissions":{"Cisco Call Manager Administration":{"Annunciators":"update","Assistant Wizard":"update","Audio Sources":"update","Bulk Delete Managers":"update","Bulk Delete Managers and Assistants":"update","Bulk Insert Managers and Assistants":"update","Conference Bridges":"update","Media Resource Group Lists":"update","Media Resource Groups":"update","Media Termination Points":"update","Music On Hold Servers":"update","Transcoders":"update"}},"standard":true,"description":"Set up media resources, and managers with their assistants.","advanced":{}},"Standard CCM System Management":{"permissions":{"Cisco Call Manager Administration":{"Automated Alternate Routing Groups":"update","Bulk Job Scheduler":"update","Call Manager Groups":"update","Call Managers":"update","Date and Time Groups":"update","Device Defaults":"update","Device Pools":"update","Enterprise Parameters":"update","Enterprise Phone Configuration":"update","Locations":"update","NTP Servers":"update","Phone Security Profiles":"update","Plugins":"update","SIP Trunk Security Profiles":"update","SRST References":"update","Servers":"update"}},"standard":true,"description":"Set up servers and the settings that the whole system shares.","advanced":{}},"Standard CCM User Privilege Management":{"permissions":{"Cisco Call Manager Administration":{"Application User Web Pages":"update"}},"standard":true,"description":"See and change application users.","advanced":{}},"Standard CCMADMIN Administration":{"permissions":{"Cisco Call Manager Administration":{"*":"update","Login":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"update"},"Cisco Unified CM IM and Presence Administration":{"*":"update"}},"standard":true,"description":"See and change everything in administration, bulk tools and number analysis included.","advanced":{}},"Standard CCMADMIN Read Only":{"permissions":{"Cisco Call Manager Administration":{"*":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"read"},"Cisco Unified CM IM and Presence Administration":{"*":"read"}},"standard":true,"description":"See everything in administration and analyse routing, but change nothing.","advanced":{}},"Standard CCMUSER Administration":{"permissions":{"Cisco Call Manager End User":{"Self Care Portal":"update"}},"standard":true,"description":"Use the Self Care Portal.","advanced":{}},"Standard CTI Allow Call Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Monitoring":"update"}},"standard":true,"description":"Listen to calls through CTI.","advanced":{}},"Standard CTI Allow Call Park Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Park Monitoring":"update"}},"standard":true,"description":"Work with parked calls through CTI.","advanced":{}},"Standard CTI Allow Call Recording":{"permissions":{"Cisco Computer Telephone Interface":{"Call Recording":"update"}},"standard":true,"description":"Record calls through CTI.","advanced":{}},"Standard CTI Allow Calling Number Modification":{"permissions":{"Cisco Computer Telephone Interface":{"Calling Number Modification":"update"}},"standard":true,"description":"Change the caller''s number during a call through CTI.","advanced":{}},"Standard CTI Allow Control of All Devices":{"permissions":{"Cisco Computer Telephone Interface":{"Control of All Devices":"update"}},"standard":true,"description":"Control any device that CTI can reach.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Connected Xfer and conf":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Connected Transfer and Conference Phones":"update"}},"standard":true,"description":"Control the phones that have connected transfer and conference.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Rollover Mode":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Rollover Mode Phones":"update"}},"standard":true,"description":"Control the phones that have rollover mode.","advanced":{}},"Standard CTI Allow Reception of SRTP Key Material":{"permissions":{"Cisco Computer Telephone Interface":{"SRTP Key Material":"update"}},"standard":true,"description":"Receive and pass on the keys of encrypted calls.","advanced":{}},"Standard CTI Enabled":{"permissions":{"Cisco Computer Telephone Interface":{"Application Control":"update"}},"standard":true,"description":"Use CTI at all.","advanced":{}},"Standard CTI Secure Connection":{"permissions":{"Cisco Computer Telephone Interface":{"Secure Connection":"update"}},"standard":true,"description":"Connect to CTI securely.","advanced":{}},"Standard CUReporting":{"permissions":{"Cisco Unified CM IM and Presence Reporting":{"*":"update"},"Cisco Unified Reporting":{"*":"update"}},"standard":true,"description":"Read, make, download and upload reports.","advanced":{}},"Standard Confidential Access Level Users":{"permissions":{"Cisco Call Manager Administration":{"Confidential Access Levels":"update"}},"standard":true,"description":"Use the pages for confidential access levels.","advanced":{}},"Standard EM Authentication Proxy Rights":{"permissions":{"Cisco Extension Mobility":{"Authentication Proxy":"update"}},"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf.","advanced":{}},"Standard Packet Sniffing":{"permissions":{"Cisco Call Manager Administration":{"Packet Capture":"update"}},"standard":true,"description":"Turn on packet capture.","advanced":{}},"Standard RealtimeAndTraceCollection":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Trace":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update"}},"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services.","advanced":{}},"Standard SERVICEABILITY":{"permissions":{"Cisco Call Manager Serviceability":{"Alarm Configuration":"update","Alarm Definitions":"update","Audit Trace":"read","Log Partition Monitoring":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SNMP":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update","Trace Configuration":"update","Troubleshooting Trace Settings":"update"}},"standard":true,"description":"Set up alarms, SNMP, traces and monitoring. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Administration":{"permissions":{"Cisco Call Manager Administration":{"Plugins":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"update"},"Cisco Call Manager Serviceability":{"*":"update","Audit Trace":"read"}},"standard":true,"description":"See and change all of serviceability, and download plugins. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Read Only":{"permissions":{"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"read"},"Cisco Call Manager Serviceability":{"*":"read","Audit Log Configuration":"none"}},"standard":true,"description":"See all of serviceability but the audit log''s settings.","advanced":{}},"Standard SSO Config Admin":{"permissions":{"Cisco Call Manager Administration":{"SAML Single Sign-On":"update"}},"standard":true,"description":"Set up SAML single sign-on.","advanced":{}},"Standard System Service Management":{"permissions":{"Cisco Call Manager Serviceability":{"Service Activation":"update","Service Control":"update"}},"standard":true,"description":"Activate, start and stop services.","advanced":{}},"Help Desk":{"permissions":{"Cisco Call Manager Administration":{"User Web Pages":"update","Phone Web Pages":"update"},"Wiki":{"*":"read"}},"standard":false,"description":"Mends phones","advanced":{"end_users":{"permissions":"view","own_permissions":false,"rank":"view","own_rank":false,"add_users":true,"passwords":true},"application_users":{"permissions":"update","own_permissions":true,"rank":"update","own_rank":true,"add_users":false,"passwords":false}}}},"groups":{"Standard Audit Users":{"min_rank":1,"roles":["Standard Audit Log Administration"],"standard":true,"description":"Those who look after audit logging."},"Standard CAR Admin Users":{"min_rank":1,"roles":["Standard Admin Rep Tool Admin"],"standard":true,"description":"Administrators of call detail reporting."},"Standard CCM Admin Users":{"min_rank":1,"roles":["Standard CCM Admin Users"],"standard":true,"description":"May sign in to administration; other groups say what they may do there."},"Standard CCM Administration Users":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard CCM End Users":{"min_rank":10,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."},"Standard CCM Gateway Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Gateway Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change gateways, and see the rest of administration."},"Standard CCM Phone Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Phone Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change phones, and see the rest of administration."},"Standard CCM Read Only":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY Read Only"],"standard":true,"description":"See administration and serviceability, and change nothing."},"Standard CCM Server Maintenance":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Feature Management","Standard CCM Service Management","Standard CCM System Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change features, services and system settings, and see the rest of administration."},"Standard CCM Server Monitoring":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY"],"standard":true,"description":"Run monitoring, and see administration."},"Standard CCM Super Users":{"min_rank":1,"roles":["Standard AXL API Access","Standard Admin Rep Tool Admin","Standard CCM Admin Users","Standard CCMADMIN Administration","Standard CUReporting","Standard EM Authentication Proxy Rights","Standard SERVICEABILITY"],"standard":true,"description":"Administrators of the whole system."},"Standard CTI Allow Call Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Monitoring"],"standard":true,"description":"Listen to calls through CTI."},"Standard CTI Allow Call Park Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Park Monitoring"],"standard":true,"description":"Work with parked calls through CTI."},"Standard CTI Allow Call Recording":{"min_rank":1,"roles":["Standard CTI Allow Call Recording"],"standard":true,"description":"Record calls through CTI."},"Standard CTI Allow Calling Number Modification":{"min_rank":1,"roles":["Standard CTI Allow Calling Number Modification"],"standard":true,"description":"Change the caller''s number during a call through CTI."},"Standard CTI Allow Control of All Devices":{"min_rank":1,"roles":["Standard CTI Allow Control of All Devices"],"standard":true,"description":"Control any device that CTI can reach."},"Standard CTI Allow Control of Phones supporting Connected Xfer and conf":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Connected Xfer and conf"],"standard":true,"description":"Control the phones that have connected transfer and conference."},"Standard CTI Allow Control of Phones supporting Rollover Mode":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Rollover Mode"],"standard":true,"description":"Control the phones that have rollover mode."},"Standard CTI Allow Reception of SRTP Key Material":{"min_rank":1,"roles":["Standard CTI Allow Reception of SRTP Key Material"],"standard":true,"description":"Receive and pass on the keys of encrypted calls."},"Standard CTI Enabled":{"min_rank":1,"roles":["Standard CTI Enabled"],"standard":true,"description":"Use CTI at all."},"Standard CTI Secure Connection":{"min_rank":1,"roles":["Standard CTI Secure Connection"],"standard":true,"description":"Connect to CTI securely."},"Standard Cisco Call Manager Administration":{"min_rank":1,"roles":["Standard Confidential Access Level Users"],"standard":true,"description":"Use the pages for confidential access levels."},"Standard Cisco Unified CM IM and Presence Administration":{"min_rank":1,"roles":["Standard CCMADMIN Administration","Standard CCMADMIN Read Only"],"standard":true,"description":"Holds the full and the read-only administration roles, which reach beyond IM and Presence."},"Standard Cisco Unified CM IM and Presence Reporting":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard EM Authentication Proxy Rights":{"min_rank":1,"roles":["Standard EM Authentication Proxy Rights"],"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf."},"Standard Packet Sniffer Users":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard Packet Sniffing"],"standard":true,"description":"Sign in to administration and capture packets."},"Standard RealtimeAndTraceCollection":{"min_rank":1,"roles":["Standard RealtimeAndTraceCollection"],"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services."},"Auditors":{"min_rank":10,"roles":["Standard AXL Read Only API Access"],"standard":false,"description":""},"Help_Desk":{"min_rank":5,"roles":["Help Desk","Standard CCM Admin Users"],"standard":false,"description":"The first line"},"On call":{"min_rank":10,"roles":[],"standard":false,"description":""},"Robots":{"min_rank":10,"roles":["Standard AXL API Access"],"standard":false,"description":""}}}');
INSERT INTO public.catalogues VALUES (2, '{"overlap":"maximum","applications":{"Cisco Call Manager AXL Database":["AXL Database API","Login"],"Cisco Call Manager Administration":["Annunciators","Application Dial Rules","Application User Web Pages","Assistant Wizard","Audio Sources","Automated Alternate Routing Groups","BLF Speed Dials","Bulk Call Pickup Groups","Bulk Client Matter Codes","Bulk Delete Managers","Bulk Delete Managers and Assistants","Bulk Forced Authorization Codes","Bulk Gateway Templates","Bulk Insert Managers and Assistants","Bulk Job Scheduler","Bulk Phone Export","Bulk User Device Profile Insert","CTI Route Points","Call Manager Groups","Call Managers","Call Park","Call Pickup","Calling Search Spaces","Client Matter Codes","Conference Bridges","Confidential Access Levels","Date and Time Groups","Default Device Profiles","Device Defaults","Device Pools","Dial Rule Patterns","Dial Rules","Directory Numbers","Enterprise Parameters","Enterprise Phone Configuration","Firmware Load Information","Forced Authorization Codes","Gatekeepers","Gateways","Hunt Lists","Hunt Pilots","IP Phone Services","Line Appearances","Line Groups","Locations","Login","Media Resource Group Lists","Media Resource Groups","Media Termination Points","Meet-Me Numbers and Patterns","Message Waiting","Music On Hold Servers","NTP Servers","Packet Capture","Partitions","Phone Button Order","Phone Button Templates","Phone Security Profiles","Phone Web Pages","Plugins","Route Filters","Route Groups","Route Hunt Lists","Route Lists","Route Patterns","Route Plan Report","SAML Single Sign-On","SIP Trunk Security Profiles","SRST References","Servers","Softkey Templates","Time Periods","Time Schedules","Transcoders","Translation Patterns","Trunks","User Web Pages","Voice Mail Pilots","Voice Mail Port Wizard","Voice Mail Ports","Voice Mail Profiles"],"Cisco Call Manager CDR Analysis and Reporting":["Configuration","Reports"],"Cisco Call Manager Dialed Number Analyzer":["Analysis","Serviceability"],"Cisco Call Manager End User":["Login","Self Care Portal"],"Cisco Call Manager Serviceability":["Alarm Configuration","Alarm Definitions","Audit Alerts","Audit Event Service","Audit Log Configuration","Audit Trace","Log Partition Monitoring","RTMT Alert Configuration","RTMT Profile Configuration","RTMT Trace Collection","SNMP","SOAP Call Record APIs","SOAP Diagnostic Portal Database Service","SOAP Serviceability AXL APIs","Service Activation","Service Control","Trace Configuration","Troubleshooting Trace Settings"],"Cisco Computer Telephone Interface":["Application Control","Call Monitoring","Call Park Monitoring","Call Recording","Calling Number Modification","Control of All Devices","Control of Connected Transfer and Conference Phones","Control of Rollover Mode Phones","SRTP Key Material","Secure Connection"],"Cisco Extension Mobility":["Authentication Proxy"],"Cisco Unified CM IM and Presence Administration":["Configuration"],"Cisco Unified CM IM and Presence Reporting":["Reports"],"Cisco Unified Reporting":["Reports"],"Wiki":[]},"ranks":{"5":{"name":"Help desk","description":"First-line support"}},"roles":{"Standard AXL API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"update"}},"standard":true,"description":"Read and change the database through AXL.","advanced":{}},"Standard AXL API Users":{"permissions":{"Cisco Call Manager AXL Database":{"Login":"read"}},"standard":true,"description":"Sign in to AXL.","advanced":{}},"Standard AXL Read Only API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"read"}},"standard":true,"description":"Make the AXL calls that only list, get and query.","advanced":{}},"Standard Admin Rep Tool Admin":{"permissions":{"Cisco Call Manager CDR Analysis and Reporting":{"*":"update"}},"standard":true,"description":"Run and set up call detail record analysis and reporting.","advanced":{}},"Standard Audit Log Administration":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Alerts":"update","Audit Event Service":"update","Audit Log Configuration":"update","Audit Trace":"update"}},"standard":true,"description":"Look after audit logging: its settings, traces, service and alerts.","advanced":{}},"Standard CCM Admin Users":{"permissions":{"Cisco Call Manager Administration":{"Login":"read"}},"standard":true,"description":"Sign in to the administration pages, and nothing more.","advanced":{}},"Standard CCM End Users":{"permissions":{"Cisco Call Manager End User":{"Login":"read"}},"standard":true,"description":"Sign in to the Self Care Portal.","advanced":{}},"Standard CCM Feature Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Call Pickup Groups":"update","Bulk Client Matter Codes":"update","Bulk Forced Authorization Codes":"update","Call Park":"update","Call Pickup":"update","Client Matter Codes":"update","Forced Authorization Codes":"update","IP Phone Services":"update","Meet-Me Numbers and Patterns":"update","Message Waiting":"update","Voice Mail Pilots":"update","Voice Mail Port Wizard":"update","Voice Mail Ports":"update","Voice Mail Profiles":"update"}},"standard":true,"description":"Set up calling features, such as park, pickup and voice mail.","advanced":{}},"Standard CCM Gateway Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Gateway Templates":"update","Gatekeepers":"update","Gateways":"update","Trunks":"update"}},"standard":true,"description":"Set up gateways, gatekeepers and trunks.","advanced":{}},"Standard CCM Phone Management":{"permissions":{"Cisco Call Manager Administration":{"BLF Speed Dials":"update","Bulk Phone Export":"update","Bulk User Device Profile Insert":"update","CTI Route Points":"update","Default Device Profiles":"update","Directory Numbers":"update","Firmware Load Information":"update","Line Appearances":"update","Phone Button Order":"update","Phone Button Templates":"update","Phone Web Pages":"update","Softkey Templates":"update"}},"standard":true,"description":"Set up phones, with their lines, buttons and profiles.","advanced":{}},"Standard CCM Route Plan Management":{"permissions":{"Cisco Call Manager Administration":{"Application Dial Rules":"update","Calling Search Spaces":"update","Dial Rule Patterns":"update","Dial Rules":"update","Hunt Lists":"update","Hunt Pilots":"update","Line Groups":"update","Partitions":"update","Route Filters":"update","Route Groups":"update","Route Hunt Lists":"update","Route Lists":"update","Route Patterns":"update","Route Plan Report":"update","Time Periods":"update","Time Schedules":"update","Translation Patterns":"update"}},"standard":true,"description":"Set up how calls are routed.","advanced":{}},"Standard CCM Service Management":{"permissions":{"Cisco Call Manager Administration":{"Annunciators":"update","Assistant Wizard":"update","Audio Sources":"update","Bulk Delete Managers":"update","Bulk Delete Managers and Assistants":"update","Bulk Insert Managers and Assistants":"update","Conference Bridges":"update","Media Resource Group Lists":"update","Media Resource Groups":"update","Media Termination Points":"update","Music On Hold Servers":"update","Transcoders":"update"}},"standard":true,"description":"Set up media resources, and managers with their assistants.","advanced":{}},"Standard CCM System Management":{"permissions":{"Cisco Call Manager Administration":{"Automated Alternate Routing Groups":"update","Bulk Job Scheduler":"update","Call Manager Groups":"update","Call Managers":"update","Date and Time Groups":"update","Device Defaults":"update","Device Pools":"update","Enterprise Parameters":"update","Enterprise Phone Configuration":"update","Locations":"update","NTP Servers":"update","Phone Security Profiles":"update","Plugins":"update","SIP Trunk Security Profiles":"update","SRST References":"update","Servers":"update"}},"standard":true,"description":"Set up servers and the settings that the whole system shares.","advanced":{}},"Standard CCM User Privilege Management":{"permissions":{"Cisco Call Manager Administration":{"Application User Web Pages":"update"}},"standard":true,"description":"See and change application users.","advanced":{}},"Standard CCMADMIN Administration":{"permissions":{"Cisco Call Manager Administration":{"*":"update","Login":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"update"},"Cisco Unified CM IM and Presence Administration":{"*":"update"}},"standard":true,"description":"See and change everything in administration, bulk tools and number analysis included.","advanced":{}},"Standard CCMADMIN Read Only":{"permissions":{"Cisco Call Manager Administration":{"*":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"read"},"Cisco Unified CM IM and Presence Administration":{"*":"read"}},"standard":true,"description":"See everything in administration and analyse routing, but change nothing.","advanced":{}},"Standard CCMUSER Administration":{"permissions":{"Cisco Call Manager End User":{"Self Care Portal":"update"}},"standard":true,"description":"Use the Self Care Portal.","advanced":{}},"Standard CTI Allow Call Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Monitoring":"update"}},"standard":true,"description":"Listen to calls through CTI.","advanced":{}},"Standard CTI Allow Call Park Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Park Monitoring":"update"}},"standard":true,"description":"Work with parked calls through CTI.","advanced":{}},"Standard CTI Allow Call Recording":{"permissions":{"Cisco Computer Telephone Interface":{"Call Recording":"update"}},"standard":true,"description":"Record calls through CTI.","advanced":{}},"Standard CTI Allow Calling Number Modification":{"permissions":{"Cisco Computer Telephone Interface":{"Calling Number Modification":"update"}},"standard":true,"description":"Change the caller''s number during a call through CTI.","advanced":{}},"Standard CTI Allow Control of All Devices":{"permissions":{"Cisco Computer Telephone Interface":{"Control of All Devices":"update"}},"standard":true,"description":"Control any device that CTI can reach.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Connected Xfer and conf":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Connected Transfer and Conference Phones":"update"}},"standard":true,"description":"Control the phones that have connected transfer and conference.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Rollover Mode":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Rollover Mode Phones":"update"}},"standard":true,"description":"Control the phones that have rollover mode.","advanced":{}},"Standard CTI Allow Reception of SRTP Key Material":{"permissions":{"Cisco Computer Telephone Interface":{"SRTP Key Material":"update"}},"standard":true,"description":"Receive and pass on the keys of encrypted calls.","advanced":{}},"Standard CTI Enabled":{"permissions":{"Cisco Computer Telephone Interface":{"Application Control":"update"}},"standard":true,"description":"Use CTI at all.","advanced":{}},"Standard CTI Secure Connection":{"permissions":{"Cisco Computer Telephone Interface":{"Secure Connection":"update"}},"standard":true,"description":"Connect to CTI securely.","advanced":{}},"Standard CUReporting":{"permissions":{"Cisco Unified CM IM and Presence Reporting":{"*":"update"},"Cisco Unified Reporting":{"*":"update"}},"standard":true,"description":"Read, make, download and upload reports.","advanced":{}},"Standard Confidential Access Level Users":{"permissions":{"Cisco Call Manager Administration":{"Confidential Access Levels":"update"}},"standard":true,"description":"Use the pages for confidential access levels.","advanced":{}},"Standard EM Authentication Proxy Rights":{"permissions":{"Cisco Extension Mobility":{"Authentication Proxy":"update"}},"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf.","advanced":{}},"Standard Packet Sniffing":{"permissions":{"Cisco Call Manager Administration":{"Packet Capture":"update"}},"standard":true,"description":"Turn on packet capture.","advanced":{}},"Standard RealtimeAndTraceCollection":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Trace":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update"}},"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services.","advanced":{}},"Standard SERVICEABILITY":{"permissions":{"Cisco Call Manager Serviceability":{"Alarm Configuration":"update","Alarm Definitions":"update","Audit Trace":"read","Log Partition Monitoring":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SNMP":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update","Trace Configuration":"update","Troubleshooting Trace Settings":"update"}},"standard":true,"description":"Set up alarms, SNMP, traces and monitoring. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Administration":{"permissions":{"Cisco Call Manager Administration":{"Plugins":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"update"},"Cisco Call Manager Serviceability":{"*":"update","Audit Trace":"read"}},"standard":true,"description":"See and change all of serviceability, and download plugins. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Read Only":{"permissions":{"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"read"},"Cisco Call Manager Serviceability":{"*":"read","Audit Log Configuration":"none"}},"standard":true,"description":"See all of serviceability but the audit log''s settings.","advanced":{}},"Standard SSO Config Admin":{"permissions":{"Cisco Call Manager Administration":{"SAML Single Sign-On":"update"}},"standard":true,"description":"Set up SAML single sign-on.","advanced":{}},"Standard System Service Management":{"permissions":{"Cisco Call Manager Serviceability":{"Service Activation":"update","Service Control":"update"}},"standard":true,"description":"Activate, start and stop services.","advanced":{}},"Help Desk":{"permissions":{"Cisco Call Manager Administration":{"User Web Pages":"update","Phone Web Pages":"update"},"Wiki":{"*":"read"}},"standard":false,"description":"Mends phones","advanced":{"end_users":{"permissions":"view","own_permissions":false,"rank":"view","own_rank":false,"add_users":true,"passwords":true},"application_users":{"permissions":"update","own_permissions":true,"rank":"update","own_rank":true,"add_users":false,"passwords":false}}}},"groups":{"Standard Audit Users":{"min_rank":1,"roles":["Standard Audit Log Administration"],"standard":true,"description":"Those who look after audit logging."},"Standard CAR Admin Users":{"min_rank":1,"roles":["Standard Admin Rep Tool Admin"],"standard":true,"description":"Administrators of call detail reporting."},"Standard CCM Admin Users":{"min_rank":1,"roles":["Standard CCM Admin Users"],"standard":true,"description":"May sign in to administration; other groups say what they may do there."},"Standard CCM Administration Users":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard CCM End Users":{"min_rank":10,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."},"Standard CCM Gateway Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Gateway Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change gateways, and see the rest of administration."},"Standard CCM Phone Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Phone Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change phones, and see the rest of administration."},"Standard CCM Read Only":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY Read Only"],"standard":true,"description":"See administration and serviceability, and change nothing."},"Standard CCM Server Maintenance":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Feature Management","Standard CCM Service Management","Standard CCM System Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change features, services and system settings, and see the rest of administration."},"Standard CCM Server Monitoring":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY"],"standard":true,"description":"Run monitoring, and see administration."},"Standard CCM Super Users":{"min_rank":1,"roles":["Standard AXL API Access","Standard Admin Rep Tool Admin","Standard CCM Admin Users","Standard CCMADMIN Administration","Standard CUReporting","Standard EM Authentication Proxy Rights","Standard SERVICEABILITY"],"standard":true,"description":"Administrators of the whole system."},"Standard CTI Allow Call Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Monitoring"],"standard":true,"description":"Listen to calls through CTI."},"Standard CTI Allow Call Park Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Park Monitoring"],"standard":true,"description":"Work with parked calls through CTI."},"Standard CTI Allow Call Recording":{"min_rank":1,"roles":["Standard CTI Allow Call Recording"],"standard":true,"description":"Record calls through CTI."},"Standard CTI Allow Calling Number Modification":{"min_rank":1,"roles":["Standard CTI Allow Calling Number Modification"],"standard":true,"description":"Change the caller''s number during a call through CTI."},"Standard CTI Allow Control of All Devices":{"min_rank":1,"roles":["Standard CTI Allow Control of All Devices"],"standard":true,"description":"Control any device that CTI can reach."},"Standard CTI Allow Control of Phones supporting Connected Xfer and conf":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Connected Xfer and conf"],"standard":true,"description":"Control the phones that have connected transfer and conference."},"Standard CTI Allow Control of Phones supporting Rollover Mode":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Rollover Mode"],"standard":true,"description":"Control the phones that have rollover mode."},"Standard CTI Allow Reception of SRTP Key Material":{"min_rank":1,"roles":["Standard CTI Allow Reception of SRTP Key Material"],"standard":true,"description":"Receive and pass on the keys of encrypted calls."},"Standard CTI Enabled":{"min_rank":1,"roles":["Standard CTI Enabled"],"standard":true,"description":"Use CTI at all."},"Standard CTI Secure Connection":{"min_rank":1,"roles":["Standard CTI Secure Connection"],"standard":true,"description":"Connect to CTI securely."},"Standard Cisco Call Manager Administration":{"min_rank":1,"roles":["Standard Confidential Access Level Users"],"standard":true,"description":"Use the pages for confidential access levels."},"Standard Cisco Unified CM IM and Presence Administration":{"min_rank":1,"roles":["Standard CCMADMIN Administration","Standard CCMADMIN Read Only"],"standard":true,"description":"Holds the full and the read-only administration roles, which reach beyond IM and Presence."},"Standard Cisco Unified CM IM and Presence Reporting":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard EM Authentication Proxy Rights":{"min_rank":1,"roles":["Standard EM Authentication Proxy Rights"],"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf."},"Standard Packet Sniffer Users":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard Packet Sniffing"],"standard":true,"description":"Sign in to administration and capture packets."},"Standard RealtimeAndTraceCollection":{"min_rank":1,"roles":["Standard RealtimeAndTraceCollection"],"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services."},"Auditors":{"min_rank":10,"roles":["Standard AXL Read Only API Access"],"standard":false,"description":""},"Help_Desk":{"min_rank":5,"roles":["Help Desk","Standard CCM Admin Users"],"standard":false,"description":"First line"},"On call":{"min_rank":10,"roles":[],"standard":false,"description":""},"Robots":{"min_rank":10,"roles":["Standard AXL API Access"],"standard":false,"description":""}}}');


INSERT INTO public.credentials VALUES (16, '$argon2id$v=19$m=65536,t=3,p=4$JvuSdJxTmkpxDdywiF9wZQ$XuRgLebfbSAnHT/8W1MrzghRvtdldSYIb0qEMotC334');
INSERT INTO public.credentials VALUES (17, '$argon2id$v=19$m=65536,t=3,p=4$k8OOkPQaUTPK40mCx+Ar7A$NPHICE/XrEbMDS0oToUEHZGbMNF2g1t3E/+aXYD0lag');
INSERT INTO public.credentials VALUES (18, '$argon2id$v=19$m=65536,t=3,p=4$xFsDX5xSCfWlKkWvojSVXg$Gmm7D8Ak6FfHuyNdS9s9eaJkukV7eujl0u1DSd2/m3c');
INSERT INTO public.credentials VALUES (19, '$argon2id$v=19$m=65536,t=3,p=4$FuyaOxkg3DZhFAJQ0nde1g$a2s0jzE/MkPVrgdbCC0kGlZji4KrlVDTjiwJQsFHU6U');


INSERT INTO public.guard_counts VALUES (15, 4111215300, 'corp', 'deactivation', 10);


INSERT INTO public.held_changes VALUES ('corp', 6, '{"before":{"id":6,"login":"cat","ruling":{"rank":5,"grants":["Help_Desk","On call","Standard CCM End Users"],"rules":["everyone","help desk","on call"]},"access":{"rank":5,"groups":["Help_Desk","On call","Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=cat,ou=people,dc=corp,dc=example","attributes":{"last_name":"Catson"}},"after":{"id":6,"login":"cat","ruling":{"rank":5,"grants":["Help_Desk","Standard CCM End Users"],"rules":["everyone","help desk"]},"access":{"rank":5,"groups":["Help_Desk","Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=cat,ou=people,dc=corp,dc=example","attributes":{"last_name":"Catson"}},"cause":"the rule ''on call'' no longer matches","by_rule":[{"cause":"the rule ''on call'' no longer matches","groups":["On call"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('corp', 11, '{"before":{"id":11,"login":"hal","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000009","dn":"uid=hal,ou=people,dc=corp,dc=example","attributes":{"last_name":"Halson"}},"after":{"id":11,"login":"hal","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"lapsed":"left the directory","left_at":4111215540.0},"access":{"rank":9,"inactive":"left the directory"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000009","dn":"uid=hal,ou=people,dc=corp,dc=example","attributes":{"last_name":"Halson"}},"cause":"left the directory"}');
INSERT INTO public.held_changes VALUES ('corp', 13, '{"before":{"id":13,"login":"jon","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000011","dn":"uid=jon,ou=people,dc=corp,dc=example","attributes":{"last_name":"Jonson"}},"after":{"id":13,"login":"jon","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"lapsed":"left the directory","left_at":4111215540.0},"access":{"rank":9,"inactive":"left the directory"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000011","dn":"uid=jon,ou=people,dc=corp,dc=example","attributes":{"last_name":"Jonson"}},"cause":"left the directory"}');


INSERT INTO public.memberships VALUES (1, 'Standard CCM End Users', 5680281600, 0);
INSERT INTO public.memberships VALUES (2, 'Help_Desk', NULL, 0);
INSERT INTO public.memberships VALUES (2, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (4, 'Auditors', NULL, 0);
INSERT INTO public.memberships VALUES (4, 'Help_Desk', NULL, 0);
INSERT INTO public.memberships VALUES (4, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (5, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (6, 'Help_Desk', NULL, 0);
INSERT INTO public.memberships VALUES (6, 'On call', NULL, 0);
INSERT INTO public.memberships VALUES (6, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (11, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (13, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (16, 'Robots', NULL, 0);
INSERT INTO public.memberships VALUES (16, 'Standard CCM Super Users', NULL, 0);
INSERT INTO public.memberships VALUES (17, 'Robots', NULL, 0);
INSERT INTO public.memberships VALUES (9, 'Help_Desk', 4111243860, 0);
INSERT INTO public.memberships VALUES (9, 'Auditors', NULL, 0);
INSERT INTO public.memberships VALUES (9, 'Standard CCM End Users', NULL, 0);
INSERT INTO public.memberships VALUES (19, 'Standard CCM Read Only', 4111301640, 0);
INSERT INTO public.memberships VALUES (3, 'Standard CCM End Users', NULL, 0);


INSERT INTO public.mirror_groups VALUES ('corp', '00000000-0000-4000-8000-000000000018', '\xe8cc35d76cd7cc9d58fb0eaa66facd08', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303138d925636e3d61756469742c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d925636e3d61756469742c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a56175646974af7569643a6164610a7569643a66617991a76769643a35303090c410e8cc35d76cd7cc9d58fb0eaa66facd08c40091a96d656d626572756964c2c3c2');
INSERT INTO public.mirror_groups VALUES ('corp', '00000000-0000-4000-8000-000000000015', '\xfc92fff6f87056041f204b33e3f393b3', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303135d928636e3d68656c706465736b2c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d928636e3d68656c706465736b2c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a868656c706465736bd98e636e3d6e69676874732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c650a636e3d7072696e7465722c64633d636f72702c64633d6578616d706c650a7569643d6164612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c650a7569643d616e6e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659091d921746865206d656d62657220276e6f74206120444e27206973206e6f74206120444ec410fc92fff6f87056041f204b33e3f393b3c40091a66d656d626572c2c3c2');
INSERT INTO public.mirror_groups VALUES ('corp', '00000000-0000-4000-8000-000000000016', '\x470e05910fcfbacf42d11c7a53ec009c', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303136d926636e3d6e69676874732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d926636e3d6e69676874732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a66e6967687473d9497569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c650a7569643d6361742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659090c410470e05910fcfbacf42d11c7a53ec009cc40091a66d656d626572c2c3c2');


INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000001', '\x919aa1587e2d2858a8c43714d1db4dac', 'uid=ann,ou=people,dc=corp,dc=example', 'ann', 'uid=ben,ou=people,dc=corp,dc=example', 'uid:ann', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303031d9247569643d616e6e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d616e6e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a3616e6e8ab06465706172746d656e746e756d62657291a7537570706f7274ab646973706c61796e616d6591ac416e6e20c385737472c3b66da9676976656e6e616d6591a3416e6ea46d61696c91b0616e6e40636f72702e6578616d706c65a76d616e6167657291d9247569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a66d6f62696c6591a3323030aa726f6f6d6e756d62657291a23132a2736e91a6416e6e736f6eaf74656c6570686f6e656e756d62657291a3313030a57469746c6591a5436c65726b91a77569643a616e6e90a0c090c410919aa1587e2d2858a8c43714d1db4dacc40090c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000002', '\xb865aade742ab8857748ca452d38f6d8', 'uid=ben,ou=people,dc=corp,dc=example', 'ben', NULL, 'uid:ben
gid:500', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303032d9247569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d62656e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a362656e81a2736e91a642656e736f6e91a77569643a62656e91a76769643a353030a0c090c410b865aade742ab8857748ca452d38f6d8c40090c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000003', '\x7e06eed7ed22297128de41534aa48564', 'uid=cat,ou=people,dc=corp,dc=example', 'cat', NULL, 'uid:cat', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303033d9247569643d6361742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6361742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a363617481a2736e91a6436174736f6e91a77569643a63617490a0c090c4107e06eed7ed22297128de41534aa48564c40090c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000004', '\xdea5351054a5396a6ec4b421f8b1745e', 'uid=ada,ou=people,dc=corp,dc=example', 'ada', NULL, 'uid:ada', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303034d9247569643d6164612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6164612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a361646182ac656d706c6f7965657479706591a8436f6e7472616374a2736e91a6416461736f6e91a77569643a61646190a0cb41f529238000000090c410dea5351054a5396a6ec4b421f8b1745ec40091aa707764656e6474696d65c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000005', '\x92e65cbc126f1e06fe002f1cec18e913', 'uid=dan,ou=people,dc=corp,dc=example', 'dan', NULL, 'uid:dan', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303035d9247569643d64616e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d64616e2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a364616e81a2736e91a644616e736f6e91a77569643a64616e90d9376c6f636b656420666f7220676f6f6420696e20746865206469726563746f727920287077644163636f756e744c6f636b656454696d6529c090c41092e65cbc126f1e06fe002f1cec18e913c40091b47077646163636f756e746c6f636b656474696d65c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000006', '\xe4a51e2ff0d41025255d333efb15b252', 'uid=eli,ou=people,dc=corp,dc=example', 'eli', NULL, 'uid:eli', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303036d9247569643d656c692c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d656c692c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a3656c6981a2736e91a6456c69736f6e91a77569643a656c6990d92f746865206469726563746f7279277320707764656e6474696d652063616e6e6f7420626520756e64657273746f6f64c091d92a707764656e6474696d65206861732074686520756e7265616461626c652076616c75652027736f6f6e27c410e4a51e2ff0d41025255d333efb15b252c40091aa707764656e6474696d65c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000007', '\x1e70517be2431a0c9a59b68ca31442ec', 'uid=fay,ou=people,dc=corp,dc=example', 'fay', NULL, 'uid:fay', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303037d9247569643d6661792c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6661792c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a366617981a2736e91a6466179736f6e91a77569643a66617990a0c090c4101e70517be2431a0c9a59b68ca31442ecc40090c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000010', '\x2657a28bb6deff68063d3059da6fbf1d', 'uid=ida,ou=people,dc=corp,dc=example', 'ida', NULL, 'uid:ida', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303130d9247569643d6964612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6964612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a369646181a2736e91a6496461736f6e91a77569643a69646190a0c090c4102657a28bb6deff68063d3059da6fbf1dc40090c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000014', '\xd5f4984668206afa6c69cc4f7b02d975', 'cn=nameless,ou=people,dc=corp,dc=example', '', NULL, '', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303134d928636e3d6e616d656c6573732c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d928636e3d6e616d656c6573732c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a081a2736e91a84e616d656c6573739090a0c090c410d5f4984668206afa6c69cc4f7b02d975c40090c0');
INSERT INTO public.mirror_users VALUES ('branch', '00000000-0000-4000-8000-000000000020', '\x417a597faa6677b4a5a573d9cb646598', 'uid=bob,ou=people,dc=branch,dc=example', 'bob', NULL, 'uid:bob', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303230d9267569643d626f622c6f753d70656f706c652c64633d6272616e63682c64633d6578616d706c65d9267569643d626f622c6f753d70656f706c652c64633d6272616e63682c64633d6578616d706c65a3626f6281a2736e91a6426f62736f6e91a77569643a626f6290a0c090c410417a597faa6677b4a5a573d9cb646598c40090c0');
INSERT INTO public.mirror_users VALUES ('corp', '00000000-0000-4000-8000-000000000012', '\x29c7d9e529145cf1f4ffc89d5a31fdf0', 'uid=kim,ou=people,dc=corp,dc=example', 'kimberly', NULL, 'uid:kimberly', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303132d9247569643d6b696d2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6b696d2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a86b696d6265726c7981a2736e91a64b696d736f6e91ac7569643a6b696d6265726c7990a0c090c41029c7d9e529145cf1f4ffc89d5a31fdf0c40090c0');
INSERT INTO public.mirror_users VALUES ('branch', '00000000-0000-4000-8000-000000000019', '\x7a439778aa8fe5f8e0c53003b3fd34d4', 'uid=bea,ou=people,dc=branch,dc=example', 'bea', NULL, 'uid:bea', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303139d9267569643d6265612c6f753d70656f706c652c64633d6272616e63682c64633d6578616d706c65d9267569643d6265612c6f753d70656f706c652c64633d6272616e63682c64633d6578616d706c65a362656182a2736e91a6426561736f6ea57469746c6591a5436869656691a77569643a62656190a0c090c4107a439778aa8fe5f8e0c53003b3fd34d4c40090c0');


INSERT INTO public.problems VALUES ('corp', '00000000-0000-4000-8000-000000000006', 'odd value', 'uid=eli,ou=people,dc=corp,dc=example', 'pwdendtime has the unreadable value ''soon''');
INSERT INTO public.problems VALUES ('corp', '00000000-0000-4000-8000-000000000014', 'no login', 'cn=nameless,ou=people,dc=corp,dc=example', 'skipped: no usable login');
INSERT INTO public.problems VALUES ('corp', '00000000-0000-4000-8000-000000000015', 'group', 'cn=helpdesk,ou=groups,dc=corp,dc=example', 'the member ''not a DN'' is not a DN');
INSERT INTO public.problems VALUES ('corp', '00000000-0000-4000-8000-000000000015', 'unplaced member', 'cn=helpdesk,ou=groups,dc=corp,dc=example', 'its member ''cn=printer,dc=corp,dc=example'' is no user or group that syncd reads, so no rule reaches it');


INSERT INTO public.runs VALUES (1, 4102488060, 'sync', 'os:pat', 'done', 22, NULL, '{"sources":["corp","branch"],"totals":{"create":15,"granted":19},"seconds":0.5030079990001468,"note":"","reason":""}');
INSERT INTO public.runs VALUES (2, 4102488120, 'sync', 'os:pat', 'done', 2, NULL, '{"sources":["corp","branch"],"totals":{"deactivate":1,"revoked":1},"seconds":0.9990853429999333,"note":"","reason":""}');
INSERT INTO public.runs VALUES (3, 4111128180, 'sync', 'os:pat', 'done', 3, NULL, '{"sources":["corp","branch"],"totals":{"deactivate":1,"update":1,"delete":1,"revoked":1},"seconds":1.328869123000004,"note":"","reason":""}');
INSERT INTO public.runs VALUES (4, 4111214640, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"create":1},"seconds":0.0,"note":"added by hand","reason":""}');
INSERT INTO public.runs VALUES (5, 4111214700, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"granted":1},"seconds":0.0,"note":"Standard CCM Super Users granted by hand","reason":""}');
INSERT INTO public.runs VALUES (6, 4111214760, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"granted":1},"seconds":0.0,"note":"Robots granted by hand","reason":""}');
INSERT INTO public.runs VALUES (7, 4111214820, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"create":1},"seconds":0.0,"note":"added by hand","reason":""}');
INSERT INTO public.runs VALUES (8, 4111214880, 'manual', 'boss', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"granted":1},"seconds":0.0,"note":"Robots granted by hand (through os:pat)","reason":""}');
INSERT INTO public.runs VALUES (9, 4111214940, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"create":1},"seconds":0.0,"note":"added by hand","reason":""}');
INSERT INTO public.runs VALUES (10, 4111215000, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1},"seconds":0.0,"note":"rank pinned at 4 by hand","reason":""}');
INSERT INTO public.runs VALUES (11, 4111215060, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"granted":1},"seconds":0.0,"note":"Help_Desk granted by hand until 2100-04-12T20:11:00Z: the night shift","reason":""}');
INSERT INTO public.runs VALUES (12, 4111215120, 'manual', 'os:pat', 'refused', 0, NULL, '{"sources":[],"totals":{},"seconds":0.0,"note":"grant Standard CCM Super Users: ada cannot be in Standard CCM Super Users: rank 7 is below the group''s minimum of 1","reason":""}');
INSERT INTO public.runs VALUES (13, 4111215180, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"deactivate":1,"revoked":1},"seconds":0.0,"note":"disabled by hand: on leave","reason":""}');
INSERT INTO public.runs VALUES (14, 4111215240, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"create":1,"granted":1},"seconds":0.0,"note":"a support account for 1 days","reason":""}');
INSERT INTO public.runs VALUES (15, 4111215300, 'sync', 'os:pat', 'done', 1, NULL, '{"sources":["corp","branch"],"totals":{"deactivate":1,"revoked":1},"seconds":0.7330032989998472,"note":"","reason":""}');
INSERT INTO public.runs VALUES (17, 4111215420, 'sync', 'os:pat', 'failed', 0, NULL, '{"sources":["branch"],"totals":{},"seconds":0.0,"note":"<folder>/branch.ldif: cannot read the file: No such file or directory","reason":""}');
INSERT INTO public.runs VALUES (18, 4111215480, 'undo', 'os:pat', 'done', 1, NULL, '{"sources":["branch"],"totals":{"update":1},"seconds":0.0,"note":"run 16 was undone","reason":""}');
INSERT INTO public.runs VALUES (16, 4111215360, 'sync', 'os:pat', 'done', 1, 18, '{"sources":["corp","branch"],"totals":{"update":1},"seconds":0.40608883400000195,"note":"","reason":""}');
INSERT INTO public.runs VALUES (19, 4111215540, 'sync', 'os:pat', 'held', 0, NULL, '{"sources":["corp"],"totals":{},"seconds":0.690971288000128,"note":"2 users would be deactivated, after 1 within 1 hour: over max_count (2); 4 users would lose a membership, rank or privileges: over max_count (2); the directory group ''oncall'', named at rules.yaml:30, has disappeared","reason":""}');


INSERT INTO public.sign_in_failures VALUES ('bb91d9ce801a0fc1603c26c4f8b77d74', 4111215540, '');
INSERT INTO public.sign_in_failures VALUES ('a15c9f518da60f6e69e3d5c2f986dc42', 4111215540, '');
INSERT INTO public.sign_in_failures VALUES ('bb91d9ce801a0fc1603c26c4f8b77d74', 4111215540, '');
INSERT INTO public.sign_in_failures VALUES ('a15c9f518da60f6e69e3d5c2f986dc42', 4111215540, '');


INSERT INTO public.sign_ins VALUES (1, 4111128120);
INSERT INTO public.sign_ins VALUES (5, 4111128120);
INSERT INTO public.sign_ins VALUES (10, 4111128120);
INSERT INTO public.sign_ins VALUES (14, 4111128120);
INSERT INTO public.sign_ins VALUES (11, 4111128120);
INSERT INTO public.sign_ins VALUES (2, 4111128120);
INSERT INTO public.sign_ins VALUES (4, 4111128120);
INSERT INTO public.sign_ins VALUES (6, 4111128120);
INSERT INTO public.sign_ins VALUES (13, 4111128120);
INSERT INTO public.sign_ins VALUES (3, 4111128120);
INSERT INTO public.sign_ins VALUES (9, 4111128120);
INSERT INTO public.sign_ins VALUES (17, 4111215540);
INSERT INTO public.sign_ins VALUES (16, 4111215540);


INSERT INTO public.state VALUES ('next user id', '20');
INSERT INTO public.state VALUES ('last maintenance', '4111215300.0');
INSERT INTO public.state VALUES ('source branch', '{"kind":"openldap","server":"<folder>/branch.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","roomnumber","sn","telephonenumber","title"],"read_with":"d3b59c55cfc35bd92460ae00","evaluated_with":"","read_for_groups":"8de5ea05724e16b6ddc49cd0","to_fetch":[],"listed_elsewhere":[],"read_at":4111215360.0,"full_at":4111215360.0,"swept_at":4111215360.0,"cursor":"23f0d6e019c5097fd8cae069d4bfe3b62a8c178b3dc426c5ed47205a29340225 2337898-290-1797751499008766872-1797751499008766872","references":0,"other_members":0,"paused":{"since":4111215480.0,"by":"os:pat","reason":"run 16 was undone"},"stale":true,"retired":false,"error":"<folder>/branch.ldif: cannot read the file: No such file or directory","failing_since":4111215420.0}');
INSERT INTO public.state VALUES ('named entries', '[{"kind":"group","key":"audit","source":"corp","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000018","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"helpdesk","source":"corp","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000015","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"oncall","source":"corp","status":"gone","approved_in":null,"id":"00000000-0000-4000-8000-000000000017","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""}]');
INSERT INTO public.state VALUES ('rule files', '{"rules.yaml":"default_rank: 9\noverlap: maximum\nranks:\n  5: {name: Help desk, description: First-line support}\nroles:\n  Help Desk:\n    description: Mends phones\n    permissions:\n      Cisco Call Manager Administration: {User Web Pages: update, Phone Web Pages: read}\n      Wiki: {''*'': read}\n    advanced:\n      end_users: {permissions: view, own_permissions: false, rank: view, own_rank: false}\n      application_users: {add_users: false, passwords: false}\ngroups:\n  Standard CCM End Users: {min_rank: 10}\n  Help_Desk: {description: First line, min_rank: 5, roles: [Help Desk, Standard CCM Admin Users]}\n  Auditors: {min_rank: 10, roles: [Standard AXL Read Only API Access]}\n  Robots: {min_rank: 10, roles: [Standard AXL API Access]}\n  On call: {min_rank: 10}\nattributes:\n  room: roomNumber\nrules:\n  - name: everyone\n    grant: [Standard CCM End Users]\n  - name: help desk\n    when: {member_of: helpdesk}\n    rank: 5\n    grant: [Help_Desk]\n  - name: on call\n    when: {member_of: oncall}\n    grant: [On call]\n  - name: auditors\n    when: {member_of: audit}\n    grant: [Auditors]\n  - name: contractors\n    when: {attribute: {employeeType: Contract}}\n    rank_cap: 7\n    deny: [Auditors]\ntests:\n  - name: everyone is an end user\n    user: {source: corp}\n    expect: {rank: 9, groups: [Standard CCM End Users]}\n"}');
INSERT INTO public.state VALUES ('rule facts', '{"default_rank":9,"rules":{"auditors":["rules.yaml:32",["Auditors"]],"contractors":["rules.yaml:35",[]],"everyone":["rules.yaml:23",["Standard CCM End Users"]],"help desk":["rules.yaml:25",["Help_Desk"]],"on call":["rules.yaml:29",["On call"]]},"new_names":{}}');
INSERT INTO public.state VALUES ('rule files read at', '4111215540.0');
INSERT INTO public.state VALUES ('hold corp', '{"since":4111215540.0,"reasons":["2 users would be deactivated, after 1 within 1 hour: over max_count (2)","4 users would lose a membership, rank or privileges: over max_count (2)","the directory group ''oncall'', named at rules.yaml:30, has disappeared"],"earlier":{"deactivation":1,"loss":0},"active":8,"vanished":["oncall"],"missing":[{"what":"group","name":"oncall","new_dn":null,"users":1,"logins":["cat"]}],"totals":{"update":1,"deactivate":2,"revoked":3},"fingerprint":"f70dc8093a54c6d79c6e344c"}');
INSERT INTO public.state VALUES ('held catalogue', '{"overlap":"maximum","applications":{"Cisco Call Manager AXL Database":["AXL Database API","Login"],"Cisco Call Manager Administration":["Annunciators","Application Dial Rules","Application User Web Pages","Assistant Wizard","Audio Sources","Automated Alternate Routing Groups","BLF Speed Dials","Bulk Call Pickup Groups","Bulk Client Matter Codes","Bulk Delete Managers","Bulk Delete Managers and Assistants","Bulk Forced Authorization Codes","Bulk Gateway Templates","Bulk Insert Managers and Assistants","Bulk Job Scheduler","Bulk Phone Export","Bulk User Device Profile Insert","CTI Route Points","Call Manager Groups","Call Managers","Call Park","Call Pickup","Calling Search Spaces","Client Matter Codes","Conference Bridges","Confidential Access Levels","Date and Time Groups","Default Device Profiles","Device Defaults","Device Pools","Dial Rule Patterns","Dial Rules","Directory Numbers","Enterprise Parameters","Enterprise Phone Configuration","Firmware Load Information","Forced Authorization Codes","Gatekeepers","Gateways","Hunt Lists","Hunt Pilots","IP Phone Services","Line Appearances","Line Groups","Locations","Login","Media Resource Group Lists","Media Resource Groups","Media Termination Points","Meet-Me Numbers and Patterns","Message Waiting","Music On Hold Servers","NTP Servers","Packet Capture","Partitions","Phone Button Order","Phone Button Templates","Phone Security Profiles","Phone Web Pages","Plugins","Route Filters","Route Groups","Route Hunt Lists","Route Lists","Route Patterns","Route Plan Report","SAML Single Sign-On","SIP Trunk Security Profiles","SRST References","Servers","Softkey Templates","Time Periods","Time Schedules","Transcoders","Translation Patterns","Trunks","User Web Pages","Voice Mail Pilots","Voice Mail Port Wizard","Voice Mail Ports","Voice Mail Profiles"],"Cisco Call Manager CDR Analysis and Reporting":["Configuration","Reports"],"Cisco Call Manager Dialed Number Analyzer":["Analysis","Serviceability"],"Cisco Call Manager End User":["Login","Self Care Portal"],"Cisco Call Manager Serviceability":["Alarm Configuration","Alarm Definitions","Audit Alerts","Audit Event Service","Audit Log Configuration","Audit Trace","Log Partition Monitoring","RTMT Alert Configuration","RTMT Profile Configuration","RTMT Trace Collection","SNMP","SOAP Call Record APIs","SOAP Diagnostic Portal Database Service","SOAP Serviceability AXL APIs","Service Activation","Service Control","Trace Configuration","Troubleshooting Trace Settings"],"Cisco Computer Telephone Interface":["Application Control","Call Monitoring","Call Park Monitoring","Call Recording","Calling Number Modification","Control of All Devices","Control of Connected Transfer and Conference Phones","Control of Rollover Mode Phones","SRTP Key Material","Secure Connection"],"Cisco Extension Mobility":["Authentication Proxy"],"Cisco Unified CM IM and Presence Administration":["Configuration"],"Cisco Unified CM IM and Presence Reporting":["Reports"],"Cisco Unified Reporting":["Reports"],"Wiki":[]},"ranks":{"5":{"name":"Help desk","description":"First-line support"}},"roles":{"Standard AXL API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"update"}},"standard":true,"description":"Read and change the database through AXL.","advanced":{}},"Standard AXL API Users":{"permissions":{"Cisco Call Manager AXL Database":{"Login":"read"}},"standard":true,"description":"Sign in to AXL.","advanced":{}},"Standard AXL Read Only API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"read"}},"standard":true,"description":"Make the AXL calls that only list, get and query.","advanced":{}},"Standard Admin Rep Tool Admin":{"permissions":{"Cisco Call Manager CDR Analysis and Reporting":{"*":"update"}},"standard":true,"description":"Run and set up call detail record analysis and reporting.","advanced":{}},"Standard Audit Log Administration":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Alerts":"update","Audit Event Service":"update","Audit Log Configuration":"update","Audit Trace":"update"}},"standard":true,"description":"Look after audit logging: its settings, traces, service and alerts.","advanced":{}},"Standard CCM Admin Users":{"permissions":{"Cisco Call Manager Administration":{"Login":"read"}},"standard":true,"description":"Sign in to the administration pages, and nothing more.","advanced":{}},"Standard CCM End Users":{"permissions":{"Cisco Call Manager End User":{"Login":"read"}},"standard":true,"description":"Sign in to the Self Care Portal.","advanced":{}},"Standard CCM Feature Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Call Pickup Groups":"update","Bulk Client Matter Codes":"update","Bulk Forced Authorization Codes":"update","Call Park":"update","Call Pickup":"update","Client Matter Codes":"update","Forced Authorization Codes":"update","IP Phone Services":"update","Meet-Me Numbers and Patterns":"update","Message Waiting":"update","Voice Mail Pilots":"update","Voice Mail Port Wizard":"update","Voice Mail Ports":"update","Voice Mail Profiles":"update"}},"standard":true,"description":"Set up calling features, such as park, pickup and voice mail.","advanced":{}},"Standard CCM Gateway Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Gateway Templates":"update","Gatekeepers":"update","Gateways":"update","Trunks":"update"}},"standard":true,"description":"Set up gateways, gatekeepers and trunks.","advanced":{}},"Standard CCM Phone Management":{"permissions":{"Cisco Call Manager Administration":{"BLF Speed Dials":"update","Bulk Phone Export":"update","Bulk User Device Profile Insert":"update","CTI Route Points":"update","Default Device Profiles":"update","Directory Numbers":"update","Firmware Load Information":"update","Line Appearances":"update","Phone Button Order":"update","Phone Button Templates":"update","Phone Web Pages":"update","Softkey Templates":"update"}},"standard":true,"description":"Set up phones, with their lines, buttons and profiles.","advanced":{}},"Standard CCM Route Plan Management":{"permissions":{"Cisco Call Manager Administration":{"Application Dial Rules":"update","Calling Search Spaces":"update","Dial Rule Patterns":"update","Dial Rules":"update","Hunt Lists":"update","Hunt Pilots":"update","Line Groups":"update","Partitions":"update","Route Filters":"update","Route Groups":"update","Route Hunt Lists":"update","Route Lists":"update","Route Patterns":"update","Route Plan Report":"update","Time Periods":"update","Time Schedules":"update","Translation Patterns":"update"}},"standard":true,"description":"Set up how calls are routed.","advanced":{}},"Standard CCM Service Management":{"permissions":{"Cisco Call Manager Administration":{"Annunciators":"update","Assistant Wizard":"update","Audio Sources":"update","Bulk Delete Managers":"update","Bulk Delete Managers and Assistants":"update","Bulk Insert Managers and Assistants":"update","Conference Bridges":"update","Media Resource Group Lists":"update","Media Resource Groups":"update","Media Termination Points":"update","Music On Hold Servers":"update","Transcoders":"update"}},"standard":true,"description":"Set up media resources, and managers with their assistants.","advanced":{}},"Standard CCM System Management":{"permissions":{"Cisco Call Manager Administration":{"Automated Alternate Routing Groups":"update","Bulk Job Scheduler":"update","Call Manager Groups":"update","Call Managers":"update","Date and Time Groups":"update","Device Defaults":"update","Device Pools":"update","Enterprise Parameters":"update","Enterprise Phone Configuration":"update","Locations":"update","NTP Servers":"update","Phone Security Profiles":"update","Plugins":"update","SIP Trunk Security Profiles":"update","SRST References":"update","Servers":"update"}},"standard":true,"description":"Set up servers and the settings that the whole system shares.","advanced":{}},"Standard CCM User Privilege Management":{"permissions":{"Cisco Call Manager Administration":{"Application User Web Pages":"update"}},"standard":true,"description":"See and change application users.","advanced":{}},"Standard CCMADMIN Administration":{"permissions":{"Cisco Call Manager Administration":{"*":"update","Login":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"update"},"Cisco Unified CM IM and Presence Administration":{"*":"update"}},"standard":true,"description":"See and change everything in administration, bulk tools and number analysis included.","advanced":{}},"Standard CCMADMIN Read Only":{"permissions":{"Cisco Call Manager Administration":{"*":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"read"},"Cisco Unified CM IM and Presence Administration":{"*":"read"}},"standard":true,"description":"See everything in administration and analyse routing, but change nothing.","advanced":{}},"Standard CCMUSER Administration":{"permissions":{"Cisco Call Manager End User":{"Self Care Portal":"update"}},"standard":true,"description":"Use the Self Care Portal.","advanced":{}},"Standard CTI Allow Call Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Monitoring":"update"}},"standard":true,"description":"Listen to calls through CTI.","advanced":{}},"Standard CTI Allow Call Park Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Park Monitoring":"update"}},"standard":true,"description":"Work with parked calls through CTI.","advanced":{}},"Standard CTI Allow Call Recording":{"permissions":{"Cisco Computer Telephone Interface":{"Call Recording":"update"}},"standard":true,"description":"Record calls through CTI.","advanced":{}},"Standard CTI Allow Calling Number Modification":{"permissions":{"Cisco Computer Telephone Interface":{"Calling Number Modification":"update"}},"standard":true,"description":"Change the caller''s number during a call through CTI.","advanced":{}},"Standard CTI Allow Control of All Devices":{"permissions":{"Cisco Computer Telephone Interface":{"Control of All Devices":"update"}},"standard":true,"description":"Control any device that CTI can reach.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Connected Xfer and conf":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Connected Transfer and Conference Phones":"update"}},"standard":true,"description":"Control the phones that have connected transfer and conference.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Rollover Mode":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Rollover Mode Phones":"update"}},"standard":true,"description":"Control the phones that have rollover mode.","advanced":{}},"Standard CTI Allow Reception of SRTP Key Material":{"permissions":{"Cisco Computer Telephone Interface":{"SRTP Key Material":"update"}},"standard":true,"description":"Receive and pass on the keys of encrypted calls.","advanced":{}},"Standard CTI Enabled":{"permissions":{"Cisco Computer Telephone Interface":{"Application Control":"update"}},"standard":true,"description":"Use CTI at all.","advanced":{}},"Standard CTI Secure Connection":{"permissions":{"Cisco Computer Telephone Interface":{"Secure Connection":"update"}},"standard":true,"description":"Connect to CTI securely.","advanced":{}},"Standard CUReporting":{"permissions":{"Cisco Unified CM IM and Presence Reporting":{"*":"update"},"Cisco Unified Reporting":{"*":"update"}},"standard":true,"description":"Read, make, download and upload reports.","advanced":{}},"Standard Confidential Access Level Users":{"permissions":{"Cisco Call Manager Administration":{"Confidential Access Levels":"update"}},"standard":true,"description":"Use the pages for confidential access levels.","advanced":{}},"Standard EM Authentication Proxy Rights":{"permissions":{"Cisco Extension Mobility":{"Authentication Proxy":"update"}},"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf.","advanced":{}},"Standard Packet Sniffing":{"permissions":{"Cisco Call Manager Administration":{"Packet Capture":"update"}},"standard":true,"description":"Turn on packet capture.","advanced":{}},"Standard RealtimeAndTraceCollection":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Trace":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update"}},"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services.","advanced":{}},"Standard SERVICEABILITY":{"permissions":{"Cisco Call Manager Serviceability":{"Alarm Configuration":"update","Alarm Definitions":"update","Audit Trace":"read","Log Partition Monitoring":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SNMP":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update","Trace Configuration":"update","Troubleshooting Trace Settings":"update"}},"standard":true,"description":"Set up alarms, SNMP, traces and monitoring. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Administration":{"permissions":{"Cisco Call Manager Administration":{"Plugins":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"update"},"Cisco Call Manager Serviceability":{"*":"update","Audit Trace":"read"}},"standard":true,"description":"See and change all of serviceability, and download plugins. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Read Only":{"permissions":{"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"read"},"Cisco Call Manager Serviceability":{"*":"read","Audit Log Configuration":"none"}},"standard":true,"description":"See all of serviceability but the audit log''s settings.","advanced":{}},"Standard SSO Config Admin":{"permissions":{"Cisco Call Manager Administration":{"SAML Single Sign-On":"update"}},"standard":true,"description":"Set up SAML single sign-on.","advanced":{}},"Standard System Service Management":{"permissions":{"Cisco Call Manager Serviceability":{"Service Activation":"update","Service Control":"update"}},"standard":true,"description":"Activate, start and stop services.","advanced":{}},"Help Desk":{"permissions":{"Cisco Call Manager Administration":{"User Web Pages":"update","Phone Web Pages":"read"},"Wiki":{"*":"read"}},"standard":false,"description":"Mends phones","advanced":{"end_users":{"permissions":"view","own_permissions":false,"rank":"view","own_rank":false,"add_users":true,"passwords":true},"application_users":{"permissions":"update","own_permissions":true,"rank":"update","own_rank":true,"add_users":false,"passwords":false}}}},"groups":{"Standard Audit Users":{"min_rank":1,"roles":["Standard Audit Log Administration"],"standard":true,"description":"Those who look after audit logging."},"Standard CAR Admin Users":{"min_rank":1,"roles":["Standard Admin Rep Tool Admin"],"standard":true,"description":"Administrators of call detail reporting."},"Standard CCM Admin Users":{"min_rank":1,"roles":["Standard CCM Admin Users"],"standard":true,"description":"May sign in to administration; other groups say what they may do there."},"Standard CCM Administration Users":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard CCM End Users":{"min_rank":10,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."},"Standard CCM Gateway Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Gateway Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change gateways, and see the rest of administration."},"Standard CCM Phone Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Phone Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change phones, and see the rest of administration."},"Standard CCM Read Only":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY Read Only"],"standard":true,"description":"See administration and serviceability, and change nothing."},"Standard CCM Server Maintenance":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Feature Management","Standard CCM Service Management","Standard CCM System Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change features, services and system settings, and see the rest of administration."},"Standard CCM Server Monitoring":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY"],"standard":true,"description":"Run monitoring, and see administration."},"Standard CCM Super Users":{"min_rank":1,"roles":["Standard AXL API Access","Standard Admin Rep Tool Admin","Standard CCM Admin Users","Standard CCMADMIN Administration","Standard CUReporting","Standard EM Authentication Proxy Rights","Standard SERVICEABILITY"],"standard":true,"description":"Administrators of the whole system."},"Standard CTI Allow Call Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Monitoring"],"standard":true,"description":"Listen to calls through CTI."},"Standard CTI Allow Call Park Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Park Monitoring"],"standard":true,"description":"Work with parked calls through CTI."},"Standard CTI Allow Call Recording":{"min_rank":1,"roles":["Standard CTI Allow Call Recording"],"standard":true,"description":"Record calls through CTI."},"Standard CTI Allow Calling Number Modification":{"min_rank":1,"roles":["Standard CTI Allow Calling Number Modification"],"standard":true,"description":"Change the caller''s number during a call through CTI."},"Standard CTI Allow Control of All Devices":{"min_rank":1,"roles":["Standard CTI Allow Control of All Devices"],"standard":true,"description":"Control any device that CTI can reach."},"Standard CTI Allow Control of Phones supporting Connected Xfer and conf":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Connected Xfer and conf"],"standard":true,"description":"Control the phones that have connected transfer and conference."},"Standard CTI Allow Control of Phones supporting Rollover Mode":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Rollover Mode"],"standard":true,"description":"Control the phones that have rollover mode."},"Standard CTI Allow Reception of SRTP Key Material":{"min_rank":1,"roles":["Standard CTI Allow Reception of SRTP Key Material"],"standard":true,"description":"Receive and pass on the keys of encrypted calls."},"Standard CTI Enabled":{"min_rank":1,"roles":["Standard CTI Enabled"],"standard":true,"description":"Use CTI at all."},"Standard CTI Secure Connection":{"min_rank":1,"roles":["Standard CTI Secure Connection"],"standard":true,"description":"Connect to CTI securely."},"Standard Cisco Call Manager Administration":{"min_rank":1,"roles":["Standard Confidential Access Level Users"],"standard":true,"description":"Use the pages for confidential access levels."},"Standard Cisco Unified CM IM and Presence Administration":{"min_rank":1,"roles":["Standard CCMADMIN Administration","Standard CCMADMIN Read Only"],"standard":true,"description":"Holds the full and the read-only administration roles, which reach beyond IM and Presence."},"Standard Cisco Unified CM IM and Presence Reporting":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard EM Authentication Proxy Rights":{"min_rank":1,"roles":["Standard EM Authentication Proxy Rights"],"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf."},"Standard Packet Sniffer Users":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard Packet Sniffing"],"standard":true,"description":"Sign in to administration and capture packets."},"Standard RealtimeAndTraceCollection":{"min_rank":1,"roles":["Standard RealtimeAndTraceCollection"],"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services."},"Auditors":{"min_rank":10,"roles":["Standard AXL Read Only API Access"],"standard":false,"description":""},"Help_Desk":{"min_rank":5,"roles":["Help Desk","Standard CCM Admin Users"],"standard":false,"description":"First line"},"On call":{"min_rank":10,"roles":[],"standard":false,"description":""},"Robots":{"min_rank":10,"roles":["Standard AXL API Access"],"standard":false,"description":""}}}');
INSERT INTO public.state VALUES ('last plan', '{"basis":"a071fb7b5e1afc3b1868a2e7","run_id":19,"good_until":4111243860.0,"at":4111215540.0}');
INSERT INTO public.state VALUES ('reload failure', '{"since":4111215600.0,"error":"bad.yaml:1: unknown key ''rulez'' in a rule file; did you mean ''rules''?"}');
INSERT INTO public.state VALUES ('source corp', '{"kind":"openldap","server":"<folder>/corp.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","roomnumber","sn","telephonenumber","title"],"read_with":"8320a4dbad048e76cc37ea05","evaluated_with":"d4444242931a971e4175b3f7","read_for_groups":"8de5ea05724e16b6ddc49cd0","to_fetch":[],"listed_elsewhere":[],"read_at":4111215600.0,"full_at":4111215540.0,"swept_at":4111215540.0,"cursor":"361d5047afd4ce8f5bfa422d3d7a9d230956fb992ad1d676f4e4d0db81d7b807 2337873-2406-1797751501022608519-1797751501022608519","references":0,"other_members":1,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('webhook corp', '{"events":[],"announced":{"held":4111215540.0}}');
INSERT INTO public.state VALUES ('daemon 1 branch', '{"source":"branch","host":"sync1","pid":15775,"state":"stopped","since":4111215600.0,"retry_at":null,"password_refused":false,"settings":"d5d4be637214974f6fc8597a","rules_read_at":4111215540.0}');
INSERT INTO public.state VALUES ('daemon 1 corp', '{"source":"corp","host":"sync1","pid":15775,"state":"stopped","since":4111215600.0,"retry_at":null,"password_refused":false,"settings":"d5d4be637214974f6fc8597a","rules_read_at":4111215540.0}');


INSERT INTO public.syncd_version VALUES ('0004');


INSERT INTO public.tokens VALUES ('0edc5a49f7532f4b242ac663f5f7ff4d99c1e7fedd06005fb84a81bdf122e2cb', 16, 'access', 'syncd', '23a6d6570ad40bb3e129b25c3706345f', 4111215540, 4111219140, false);
INSERT INTO public.tokens VALUES ('669898c589d745fbebe713b666aad7d353b64e9608ddea9db2f7961f418bc286', 16, 'refresh', 'syncd', '23a6d6570ad40bb3e129b25c3706345f', 4111215540, 4113807540, true);
INSERT INTO public.tokens VALUES ('4c6975b9fa60de600f7032bbc7a98bbcf9e6e0ab9d5adcc66ebb974330bd310d', 16, 'access', 'syncd', '23a6d6570ad40bb3e129b25c3706345f', 4111215540, 4111219140, false);
INSERT INTO public.tokens VALUES ('ded7962334324f340d74b7f6877104aa826d96454de4f44f508791fd895b2549', 16, 'refresh', 'syncd', '23a6d6570ad40bb3e129b25c3706345f', 4111215540, 4113807540, false);
INSERT INTO public.tokens VALUES ('0cbc2a563de770bd4b03254a9cd69ae5bbdc4417c7af1b374ec1567afe52d8c1', 17, 'access', 'robot', '8f9e005b142da3a847886c1ca5d998a5', 4111215540, 4111219140, false);
INSERT INTO public.tokens VALUES ('e3ef727d2cfc11f697d21a862bdb95406d78febc53a18be40c7484b47061539b', 16, 'session', 'console', 'bAs0nUQhwjAF9hxbI93W6UJ65a0AXXfPXx3IK-kCBtE', 4111215540, 4111244340, false);


INSERT INTO public.user_versions VALUES (1, '{"id":1,"login":"ada","ruling":{"rank":5,"rank_cap":7,"grants":["Auditors","Help_Desk","Standard CCM End Users"],"denies":[["Auditors","contractors"]],"rules":["auditors","contractors","everyone","help desk"],"expires_at":5680281600.0},"access":{"rank":7,"groups":["Standard CCM End Users"],"refused":[["Auditors","denied by the rule ''contractors''"],["Help_Desk","rank 7 is below the group''s minimum of 5"]]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=ada,ou=people,dc=corp,dc=example","attributes":{"last_name":"Adason"}}');
INSERT INTO public.user_versions VALUES (2, '{"id":2,"login":"ann","ruling":{"rank":5,"grants":["Help_Desk","Standard CCM End Users"],"rules":["everyone","help desk"]},"access":{"rank":5,"groups":["Help_Desk","Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=ann,ou=people,dc=corp,dc=example","attributes":{"first_name":"Ann","last_name":"Annson","display_name":"Ann Åström","email":"ann@corp.example","phone":"100","mobile":"200","title":"Clerk","department":"Support","room":"12","manager":"ben"}}');
INSERT INTO public.user_versions VALUES (3, '{"id":3,"login":"bea","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"branch","entry_id":"00000000-0000-4000-8000-000000000019","dn":"uid=bea,ou=people,dc=branch,dc=example","attributes":{"last_name":"Beason","title":"Clerk"}}');
INSERT INTO public.user_versions VALUES (4, '{"id":4,"login":"ben","ruling":{"rank":5,"grants":["Auditors","Help_Desk","Standard CCM End Users"],"rules":["auditors","everyone","help desk"]},"access":{"rank":5,"groups":["Auditors","Help_Desk","Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=ben,ou=people,dc=corp,dc=example","attributes":{"last_name":"Benson"}}');
INSERT INTO public.user_versions VALUES (5, '{"id":5,"login":"bob","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"branch","entry_id":"00000000-0000-4000-8000-000000000020","dn":"uid=bob,ou=people,dc=branch,dc=example","attributes":{"last_name":"Bobson"}}');
INSERT INTO public.user_versions VALUES (6, '{"id":6,"login":"cat","ruling":{"rank":5,"grants":["Help_Desk","On call","Standard CCM End Users"],"rules":["everyone","help desk","on call"]},"access":{"rank":5,"groups":["Help_Desk","On call","Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=cat,ou=people,dc=corp,dc=example","attributes":{"last_name":"Catson"}}');
INSERT INTO public.user_versions VALUES (7, '{"id":7,"login":"dan","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"lapsed":"locked for good in the directory (pwdAccountLockedTime)"},"access":{"rank":9,"inactive":"locked for good in the directory (pwdAccountLockedTime)"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000005","dn":"uid=dan,ou=people,dc=corp,dc=example","attributes":{"last_name":"Danson"}}');
INSERT INTO public.user_versions VALUES (8, '{"id":8,"login":"eli","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"lapsed":"the directory''s pwdendtime cannot be understood"},"access":{"rank":9,"inactive":"the directory''s pwdendtime cannot be understood"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000006","dn":"uid=eli,ou=people,dc=corp,dc=example","attributes":{"last_name":"Elison"}}');
INSERT INTO public.user_versions VALUES (9, '{"id":9,"login":"fay","ruling":{"rank":9,"grants":["Auditors","Standard CCM End Users"],"rules":["auditors","everyone"]},"access":{"rank":9,"groups":["Auditors","Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=fay,ou=people,dc=corp,dc=example","attributes":{"last_name":"Fayson"}}');
INSERT INTO public.user_versions VALUES (10, '{"id":10,"login":"gus","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000008","dn":"uid=gus,ou=people,dc=corp,dc=example","attributes":{"last_name":"Gusson"}}');
INSERT INTO public.user_versions VALUES (11, '{"id":11,"login":"hal","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000009","dn":"uid=hal,ou=people,dc=corp,dc=example","attributes":{"last_name":"Halson"}}');
INSERT INTO public.user_versions VALUES (12, '{"id":12,"login":"ida","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000010","dn":"uid=ida,ou=people,dc=corp,dc=example","attributes":{"last_name":"Idason"}}');
INSERT INTO public.user_versions VALUES (13, '{"id":13,"login":"jon","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000011","dn":"uid=jon,ou=people,dc=corp,dc=example","attributes":{"last_name":"Jonson"}}');
INSERT INTO public.user_versions VALUES (14, '{"id":14,"login":"kim","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000012","dn":"uid=kim,ou=people,dc=corp,dc=example","attributes":{"last_name":"Kimson"}}');
INSERT INTO public.user_versions VALUES (15, '{"id":15,"login":"old","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000013","dn":"uid=old,ou=people,dc=corp,dc=example","attributes":{"last_name":"Oldson"}}');
INSERT INTO public.user_versions VALUES (16, '{"id":15,"login":"old","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"lapsed":"left the directory","left_at":4102488120.0},"access":{"rank":9,"inactive":"left the directory"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000013","dn":"uid=old,ou=people,dc=corp,dc=example","attributes":{"last_name":"Oldson"}}');
INSERT INTO public.user_versions VALUES (17, '{"id":12,"login":"ida","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"unused":"no sign-in for 90 days"},"access":{"rank":9,"inactive":"no sign-in for 90 days"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000010","dn":"uid=ida,ou=people,dc=corp,dc=example","attributes":{"last_name":"Idason"}}');
INSERT INTO public.user_versions VALUES (18, '{"id":14,"login":"kimberly","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000012","dn":"uid=kim,ou=people,dc=corp,dc=example","attributes":{"last_name":"Kimson"}}');
INSERT INTO public.user_versions VALUES (19, '{"id":16,"login":"boss","ruling":{},"access":{"rank":1},"attributes":{"email":"boss@corp.example"}}');
INSERT INTO public.user_versions VALUES (20, '{"id":16,"login":"boss","ruling":{},"access":{"rank":1,"groups":["Standard CCM Super Users"]},"manual":{"grants":[{"group":"Standard CCM Super Users","by":"os:pat"}]},"attributes":{"email":"boss@corp.example"}}');
INSERT INTO public.user_versions VALUES (21, '{"id":16,"login":"boss","ruling":{},"access":{"rank":1,"groups":["Robots","Standard CCM Super Users"]},"manual":{"grants":[{"group":"Standard CCM Super Users","by":"os:pat"},{"group":"Robots","by":"os:pat"}]},"attributes":{"email":"boss@corp.example"}}');
INSERT INTO public.user_versions VALUES (22, '{"id":17,"login":"robot","ruling":{"rank":9},"access":{"rank":9},"kind":"application"}');
INSERT INTO public.user_versions VALUES (23, '{"id":17,"login":"robot","ruling":{"rank":9},"access":{"rank":9,"groups":["Robots"]},"manual":{"grants":[{"group":"Robots","by":"boss"}]},"kind":"application"}');
INSERT INTO public.user_versions VALUES (24, '{"id":18,"login":"eve","ruling":{"rank":9},"access":{"rank":9}}');
INSERT INTO public.user_versions VALUES (25, '{"id":9,"login":"fay","ruling":{"rank":9,"grants":["Auditors","Standard CCM End Users"],"rules":["auditors","everyone"]},"access":{"rank":4,"groups":["Auditors","Standard CCM End Users"]},"manual":{"pinned_rank":4},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=fay,ou=people,dc=corp,dc=example","attributes":{"last_name":"Fayson"}}');
INSERT INTO public.user_versions VALUES (26, '{"id":9,"login":"fay","ruling":{"rank":9,"grants":["Auditors","Standard CCM End Users"],"rules":["auditors","everyone"]},"access":{"rank":4,"groups":["Auditors","Help_Desk","Standard CCM End Users"]},"manual":{"pinned_rank":4,"grants":[{"group":"Help_Desk","by":"os:pat","reason":"the night shift","until":4111243860.0}]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=fay,ou=people,dc=corp,dc=example","attributes":{"last_name":"Fayson"}}');
INSERT INTO public.user_versions VALUES (27, '{"id":14,"login":"kimberly","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"inactive":"disabled by hand: on leave"},"manual":{"disabled":"disabled by hand: on leave"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000012","dn":"uid=kim,ou=people,dc=corp,dc=example","attributes":{"last_name":"Kimson"}}');
INSERT INTO public.user_versions VALUES (28, '{"id":19,"login":"vendor","ruling":{},"access":{"rank":1,"groups":["Standard CCM Read Only"]},"manual":{"grants":[{"group":"Standard CCM Read Only","by":"os:pat","reason":"support account"}],"until":4111301640.0},"kind":"support"}');
INSERT INTO public.user_versions VALUES (29, '{"id":10,"login":"gus","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"],"lapsed":"left the directory","left_at":4111215300.0},"access":{"rank":9,"inactive":"left the directory"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000008","dn":"uid=gus,ou=people,dc=corp,dc=example","attributes":{"last_name":"Gusson"}}');
INSERT INTO public.user_versions VALUES (30, '{"id":3,"login":"bea","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"source":"branch","entry_id":"00000000-0000-4000-8000-000000000019","dn":"uid=bea,ou=people,dc=branch,dc=example","attributes":{"last_name":"Beason","title":"Chief"}}');
INSERT INTO public.user_versions VALUES (31, '{"id":3,"login":"bea","ruling":{"rank":9,"grants":["Standard CCM End Users"],"rules":["everyone"]},"access":{"rank":9,"groups":["Standard CCM End Users"]},"manual":{},"source":"branch","entry_id":"00000000-0000-4000-8000-000000000019","dn":"uid=bea,ou=people,dc=branch,dc=example","attributes":{"last_name":"Beason","title":"Clerk"}}');


INSERT INTO public.users VALUES (1, 'ada', 'ada', 'end', 'corp', '00000000-0000-4000-8000-000000000004', 7, NULL, 5680281600, NULL, 5680281600, 4102488060, 2, 'ada adason', 1);
INSERT INTO public.users VALUES (2, 'ann', 'ann', 'end', 'corp', '00000000-0000-4000-8000-000000000001', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'ann ann astrom ann annson ann@corp.example 100 200', 2);
INSERT INTO public.users VALUES (4, 'ben', 'ben', 'end', 'corp', '00000000-0000-4000-8000-000000000002', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'ben benson', 4);
INSERT INTO public.users VALUES (5, 'bob', 'bob', 'end', 'branch', '00000000-0000-4000-8000-000000000020', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'bob bobson', 5);
INSERT INTO public.users VALUES (6, 'cat', 'cat', 'end', 'corp', '00000000-0000-4000-8000-000000000003', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'cat catson', 6);
INSERT INTO public.users VALUES (7, 'dan', 'dan', 'end', 'corp', '00000000-0000-4000-8000-000000000005', 9, 'locked for good in the directory (pwdAccountLockedTime)', NULL, NULL, NULL, 4102488060, 0, 'dan danson', 7);
INSERT INTO public.users VALUES (8, 'eli', 'eli', 'end', 'corp', '00000000-0000-4000-8000-000000000006', 9, 'the directory''s pwdendtime cannot be understood', NULL, NULL, NULL, 4102488060, 0, 'eli elison', 8);
INSERT INTO public.users VALUES (11, 'hal', 'hal', 'end', 'corp', '00000000-0000-4000-8000-000000000009', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'hal halson', 11);
INSERT INTO public.users VALUES (13, 'jon', 'jon', 'end', 'corp', '00000000-0000-4000-8000-000000000011', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'jon jonson', 13);
INSERT INTO public.users VALUES (12, 'ida', 'ida', 'end', 'corp', '00000000-0000-4000-8000-000000000010', 9, 'no sign-in for 90 days', NULL, NULL, NULL, 4102488060, 0, 'ida idason', 17);
INSERT INTO public.users VALUES (16, 'boss', 'boss', 'end', NULL, NULL, 1, NULL, NULL, NULL, NULL, 4111214640, 0, 'boss boss@corp.example', 21);
INSERT INTO public.users VALUES (17, 'robot', 'robot', 'application', NULL, NULL, 9, NULL, NULL, NULL, NULL, 4111214820, 0, 'robot', 23);
INSERT INTO public.users VALUES (18, 'eve', 'eve', 'end', NULL, NULL, 9, NULL, NULL, NULL, NULL, 4111214940, 0, 'eve', 24);
INSERT INTO public.users VALUES (9, 'fay', 'fay', 'end', 'corp', '00000000-0000-4000-8000-000000000007', 4, NULL, NULL, NULL, 4111243860, 4102488060, 0, 'fay fayson', 26);
INSERT INTO public.users VALUES (14, 'kimberly', 'kimberly', 'end', 'corp', '00000000-0000-4000-8000-000000000012', 9, 'disabled by hand: on leave', NULL, NULL, NULL, 4102488060, 0, 'kimberly kimson', 27);
INSERT INTO public.users VALUES (19, 'vendor', 'vendor', 'support', NULL, NULL, 1, NULL, 4111301640, NULL, 4111301640, 4111215240, 0, 'vendor', 28);
INSERT INTO public.users VALUES (10, 'gus', 'gus', 'end', 'corp', '00000000-0000-4000-8000-000000000008', 9, 'left the directory', NULL, 4111215300, NULL, 4102488060, 0, 'gus gusson', 29);
INSERT INTO public.users VALUES (3, 'bea', 'bea', 'end', 'branch', '00000000-0000-4000-8000-000000000019', 9, NULL, NULL, NULL, NULL, 4102488060, 0, 'bea beason', 31);


SELECT pg_catalog.setval('public.audit_id_seq', 49, true);


SELECT pg_catalog.setval('public.runs_id_seq', 19, true);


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
