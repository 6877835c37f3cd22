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


INSERT INTO public.audit VALUES (1, 1, 'group', 'Payroll', 'payroll', NULL, 'create', 'the rule files changed', '
payroll
', NULL, NULL, NULL, '{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (2, 1, 'group', 'Wiki', 'wiki', NULL, 'create', 'the rule files changed', '
wiki
', NULL, NULL, NULL, '{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO public.audit VALUES (3, 1, 'user', 'abe', 'abe', 1, 'create', 'joined the directory', '
wiki
payroll
', NULL, 1, NULL, NULL);
INSERT INTO public.audit VALUES (4, 1, 'user', 'amy', 'amy', 2, 'create', 'joined the directory', '
wiki
payroll
', NULL, 2, NULL, NULL);
INSERT INTO public.audit VALUES (5, 1, 'user', 'art', 'art', 3, 'create', 'joined the directory', '
payroll
wiki
', NULL, 3, NULL, NULL);
INSERT INTO public.audit VALUES (6, 1, 'user', 'ava', 'ava', 4, 'create', 'joined the directory', '
wiki
payroll
', NULL, 4, NULL, NULL);
INSERT INTO public.audit VALUES (7, 1, 'user', 'gil', 'gil', 5, 'create', 'joined the directory', '
wiki
payroll
', NULL, 5, NULL, NULL);
INSERT INTO public.audit VALUES (8, 1, 'user', 'guy', 'guy', 6, 'create', 'joined the directory', '
payroll
wiki
', NULL, 6, NULL, NULL);
INSERT INTO public.audit VALUES (9, 1, 'user', 'lea', 'lea', 7, 'create', 'joined the directory', '
wiki
payroll
', NULL, 7, NULL, NULL);
INSERT INTO public.audit VALUES (10, 1, 'user', 'liz', 'liz', 8, 'create', 'joined the directory', '
payroll
wiki
', NULL, 8, NULL, NULL);
INSERT INTO public.audit VALUES (11, 1, 'user', 'lou', 'lou', 9, 'create', 'joined the directory', '
wiki
payroll
', NULL, 9, NULL, NULL);
INSERT INTO public.audit VALUES (12, 1, 'user', 'max', 'max', 10, 'create', 'joined the directory', '
wiki
payroll
', NULL, 10, NULL, NULL);
INSERT INTO public.audit VALUES (13, 1, 'user', 'mia', 'mia', 11, 'create', 'joined the directory', '
wiki
payroll
', NULL, 11, NULL, NULL);
INSERT INTO public.audit VALUES (14, 1, 'user', 'moe', 'moe', 12, 'create', 'joined the directory', '
payroll
wiki
', NULL, 12, NULL, NULL);
INSERT INTO public.audit VALUES (15, 1, 'user', 'ned', 'ned', 13, 'create', 'joined the directory', '
wiki
payroll
', NULL, 13, NULL, NULL);
INSERT INTO public.audit VALUES (16, 1, 'user', 'nia', 'nia', 14, 'create', 'joined the directory', '
payroll
wiki
', NULL, 14, NULL, NULL);
INSERT INTO public.audit VALUES (17, 1, 'user', 'noa', 'noa', 15, 'create', 'joined the directory', '
wiki
payroll
', NULL, 15, NULL, NULL);
INSERT INTO public.audit VALUES (18, 1, 'user', 'nye', 'nye', 16, 'create', 'joined the directory', '
payroll
wiki
', NULL, 16, NULL, NULL);
INSERT INTO public.audit VALUES (19, 1, 'user', 'pam', 'pam', 17, 'create', 'joined the directory', '
wiki
payroll
', NULL, 17, NULL, NULL);
INSERT INTO public.audit VALUES (20, 1, 'user', 'pip', 'pip', 18, 'create', 'joined the directory', '
payroll
wiki
', NULL, 18, NULL, NULL);
INSERT INTO public.audit VALUES (21, 1, 'user', 'sam', 'sam', 19, 'create', 'joined the directory', '', NULL, 19, NULL, NULL);
INSERT INTO public.audit VALUES (22, 1, 'user', 'sid', 'sid', 20, 'create', 'joined the directory', '
payroll
wiki
', NULL, 20, NULL, NULL);
INSERT INTO public.audit VALUES (23, 1, 'user', 'sue', 'sue', 21, 'create', 'joined the directory', '', NULL, 21, NULL, NULL);
INSERT INTO public.audit VALUES (24, 1, 'default_rank', 'default_rank', 'default_rank', NULL, 'create', 'the rule files changed (rules.yaml:1)', '', NULL, NULL, NULL, '"5"');
INSERT INTO public.audit VALUES (25, 1, 'rule', 'contractors', 'contractors', NULL, 'create', 'the rule files changed (rules.yaml:8)', '', NULL, NULL, NULL, '{"name":"contractors","when":{"attribute":{"employeetype":"Contract"}},"rank_cap":"7","deny":["Payroll"]}');
INSERT INTO public.audit VALUES (26, 1, 'rule', 'everyone', 'everyone', NULL, 'create', 'the rule files changed (rules.yaml:6)', '', NULL, NULL, NULL, '{"name":"everyone","grant":["Payroll","Wiki"]}');
INSERT INTO public.audit VALUES (27, 1, 'rule', 'guests', 'guests', NULL, 'create', 'the rule files changed (rules.yaml:18)', '', NULL, NULL, NULL, '{"name":"guests","when":{"member_of":"guests"},"deny":["Payroll"]}');
INSERT INTO public.audit VALUES (28, 1, 'rule', 'interns', 'interns', NULL, 'create', 'the rule files changed (rules.yaml:15)', '', NULL, NULL, NULL, '{"name":"interns","when":{"member_of":"interns"},"deny":["Payroll"]}');
INSERT INTO public.audit VALUES (29, 1, 'rule', 'outside', 'outside', NULL, 'create', 'the rule files changed (rules.yaml:30)', '', NULL, NULL, NULL, '{"name":"outside","when":{"under":"ou=outside,dc=corp,dc=example"},"rank_cap":"8"}');
INSERT INTO public.audit VALUES (30, 1, 'rule', 'temps', 'temps', NULL, 'create', 'the rule files changed (rules.yaml:12)', '', NULL, NULL, NULL, '{"name":"temps","when":{"member_of":"temps"},"deny":["Payroll"]}');
INSERT INTO public.audit VALUES (31, 1, 'rule', 'trainees', 'trainees', NULL, 'create', 'the rule files changed (rules.yaml:27)', '', NULL, NULL, NULL, '{"name":"trainees","when":{"member_of":"trainees"},"deny":["Payroll"]}');
INSERT INTO public.audit VALUES (32, 1, 'rule', 'vendors', 'vendors', NULL, 'create', 'the rule files changed (rules.yaml:21)', '', NULL, NULL, NULL, '{"name":"vendors","when":{"member_of":"vendors"},"deny":["Payroll"]}');
INSERT INTO public.audit VALUES (33, 1, 'rule', 'visitors', 'visitors', NULL, 'create', 'the rule files changed (rules.yaml:24)', '', NULL, NULL, NULL, '{"name":"visitors","when":{"member_of":"visitors"},"deny":["Payroll"]}');
INSERT INTO public.audit VALUES (34, 2, 'user', 'art', 'art', 3, 'update', 'Wiki denied by hand: under review', '
wiki
wiki
wiki
', 3, 22, NULL, NULL);
INSERT INTO public.audit VALUES (35, 3, 'user', 'sid', 'sid', 20, 'update', 'Wiki denied by hand until 2100-01-01T20:03:00Z', '
wiki
wiki
wiki
', 20, 23, NULL, NULL);
INSERT INTO public.audit VALUES (36, 4, 'user', 'amy', 'amy', 2, 'update', 'Wiki denied by hand', '
wiki
wiki
wiki
', 2, 24, NULL, NULL);
INSERT INTO public.audit VALUES (37, 5, 'user', 'pip', 'pip', 18, 'update', 'Wiki denied by hand', '
wiki
wiki
wiki
', 18, 25, NULL, NULL);
INSERT INTO public.audit VALUES (38, 6, 'user', 'pip', 'pip', 18, 'update', 'the deny of Wiki lifted by hand', '
wiki
wiki
wiki
', 25, 26, NULL, NULL);
INSERT INTO public.audit VALUES (39, 7, 'user', 'lea', 'lea', 7, 'update', 'moved in the directory', '', 7, 27, NULL, NULL);
INSERT INTO public.audit VALUES (40, 7, 'user', 'nia', 'nia', 14, 'update', 'moved in the directory', '', 14, 28, NULL, NULL);
INSERT INTO public.audit VALUES (41, 8, 'user', 'ava', 'ava', 4, 'update', 'the rule ''contractors'' no longer matches', '
payroll
payroll
', 4, 29, NULL, NULL);
INSERT INTO public.audit VALUES (42, 8, 'source', 'attribute', 'attribute', NULL, 'approve', 'in part (ava): the attribute employeeType, which a restriction rests on, has vanished with no sign of an edit; check what the bind account may read, or what is exported', '', NULL, NULL, NULL, NULL);


INSERT INTO public.catalogues VALUES (1, '{"overlap":"maximum","applications":{"Cisco Call Manager AXL Database":["AXL Database API","Login"],"Cisco Call Manager Administration":["Annunciators","Application Dial Rules","Application User Web Pages","Assistant Wizard","Audio Sources","Automated Alternate Routing Groups","BLF Speed Dials","Bulk Call Pickup Groups","Bulk Client Matter Codes","Bulk Delete Managers","Bulk Delete Managers and Assistants","Bulk Forced Authorization Codes","Bulk Gateway Templates","Bulk Insert Managers and Assistants","Bulk Job Scheduler","Bulk Phone Export","Bulk User Device Profile Insert","CTI Route Points","Call Manager Groups","Call Managers","Call Park","Call Pickup","Calling Search Spaces","Client Matter Codes","Conference Bridges","Confidential Access Levels","Date and Time Groups","Default Device Profiles","Device Defaults","Device Pools","Dial Rule Patterns","Dial Rules","Directory Numbers","Enterprise Parameters","Enterprise Phone Configuration","Firmware Load Information","Forced Authorization Codes","Gatekeepers","Gateways","Hunt Lists","Hunt Pilots","IP Phone Services","Line Appearances","Line Groups","Locations","Login","Media Resource Group Lists","Media Resource Groups","Media Termination Points","Meet-Me Numbers and Patterns","Message Waiting","Music On Hold Servers","NTP Servers","Packet Capture","Partitions","Phone Button Order","Phone Button Templates","Phone Security Profiles","Phone Web Pages","Plugins","Route Filters","Route Groups","Route Hunt Lists","Route Lists","Route Patterns","Route Plan Report","SAML Single Sign-On","SIP Trunk Security Profiles","SRST References","Servers","Softkey Templates","Time Periods","Time Schedules","Transcoders","Translation Patterns","Trunks","User Web Pages","Voice Mail Pilots","Voice Mail Port Wizard","Voice Mail Ports","Voice Mail Profiles"],"Cisco Call Manager CDR Analysis and Reporting":["Configuration","Reports"],"Cisco Call Manager Dialed Number Analyzer":["Analysis","Serviceability"],"Cisco Call Manager End User":["Login","Self Care Portal"],"Cisco Call Manager Serviceability":["Alarm Configuration","Alarm Definitions","Audit Alerts","Audit Event Service","Audit Log Configuration","Audit Trace","Log Partition Monitoring","RTMT Alert Configuration","RTMT Profile Configuration","RTMT Trace Collection","SNMP","SOAP Call Record APIs","SOAP Diagnostic Portal Database Service","SOAP Serviceability AXL APIs","Service Activation","Service Control","Trace Configuration","Troubleshooting Trace Settings"],"Cisco Computer Telephone Interface":["Application Control","Call Monitoring","Call Park Monitoring","Call Recording","Calling Number Modification","Control of All Devices","Control of Connected Transfer and Conference Phones","Control of Rollover Mode Phones","SRTP Key Material","Secure Connection"],"Cisco Extension Mobility":["Authentication Proxy"],"Cisco Unified CM IM and Presence Administration":["Configuration"],"Cisco Unified CM IM and Presence Reporting":["Reports"],"Cisco Unified Reporting":["Reports"]},"ranks":{},"roles":{"Standard AXL API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"update"}},"standard":true,"description":"Read and change the database through AXL.","advanced":{}},"Standard AXL API Users":{"permissions":{"Cisco Call Manager AXL Database":{"Login":"read"}},"standard":true,"description":"Sign in to AXL.","advanced":{}},"Standard AXL Read Only API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"read"}},"standard":true,"description":"Make the AXL calls that only list, get and query.","advanced":{}},"Standard Admin Rep Tool Admin":{"permissions":{"Cisco Call Manager CDR Analysis and Reporting":{"*":"update"}},"standard":true,"description":"Run and set up call detail record analysis and reporting.","advanced":{}},"Standard Audit Log Administration":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Alerts":"update","Audit Event Service":"update","Audit Log Configuration":"update","Audit Trace":"update"}},"standard":true,"description":"Look after audit logging: its settings, traces, service and alerts.","advanced":{}},"Standard CCM Admin Users":{"permissions":{"Cisco Call Manager Administration":{"Login":"read"}},"standard":true,"description":"Sign in to the administration pages, and nothing more.","advanced":{}},"Standard CCM End Users":{"permissions":{"Cisco Call Manager End User":{"Login":"read"}},"standard":true,"description":"Sign in to the Self Care Portal.","advanced":{}},"Standard CCM Feature Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Call Pickup Groups":"update","Bulk Client Matter Codes":"update","Bulk Forced Authorization Codes":"update","Call Park":"update","Call Pickup":"update","Client Matter Codes":"update","Forced Authorization Codes":"update","IP Phone Services":"update","Meet-Me Numbers and Patterns":"update","Message Waiting":"update","Voice Mail Pilots":"update","Voice Mail Port Wizard":"update","Voice Mail Ports":"update","Voice Mail Profiles":"update"}},"standard":true,"description":"Set up calling features, such as park, pickup and voice mail.","advanced":{}},"Standard CCM Gateway Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Gateway Templates":"update","Gatekeepers":"update","Gateways":"update","Trunks":"update"}},"standard":true,"description":"Set up gateways, gatekeepers and trunks.","advanced":{}},"Standard CCM Phone Management":{"permissions":{"Cisco Call Manager Administration":{"BLF Speed Dials":"update","Bulk Phone Export":"update","Bulk User Device Profile Insert":"update","CTI Route Points":"update","Default Device Profiles":"update","Directory Numbers":"update","Firmware Load Information":"update","Line Appearances":"update","Phone Button Order":"update","Phone Button Templates":"update","Phone Web Pages":"update","Softkey Templates":"update"}},"standard":true,"description":"Set up phones, with their lines, buttons and profiles.","advanced":{}},"Standard CCM Route Plan Management":{"permissions":{"Cisco Call Manager Administration":{"Application Dial Rules":"update","Calling Search Spaces":"update","Dial Rule Patterns":"update","Dial Rules":"update","Hunt Lists":"update","Hunt Pilots":"update","Line Groups":"update","Partitions":"update","Route Filters":"update","Route Groups":"update","Route Hunt Lists":"update","Route Lists":"update","Route Patterns":"update","Route Plan Report":"update","Time Periods":"update","Time Schedules":"update","Translation Patterns":"update"}},"standard":true,"description":"Set up how calls are routed.","advanced":{}},"Standard CCM Service Management":{"permissions":{"Cisco Call Manager Administration":{"Annunciators":"update","Assistant Wizard":"update","Audio Sources":"update","Bulk Delete Managers":"update","Bulk Delete Managers and Assistants":"update","Bulk Insert Managers and Assistants":"update","Conference Bridges":"update","Media Resource Group Lists":"update","Media Resource Groups":"update","Media Termination Points":"update","Music On Hold Servers":"update","Transcoders":"update"}},"standard":true,"description":"Set up media resources, and managers with their assistants.","advanced":{}},"Standard CCM System Management":{"permissions":{"Cisco Call Manager Administration":{"Automated Alternate Routing Groups":"update","Bulk Job Scheduler":"update","Call Manager Groups":"update","Call Managers":"update","Date and Time Groups":"update","Device Defaults":"update","Device Pools":"update","Enterprise Parameters":"update","Enterprise Phone Configuration":"update","Locations":"update","NTP Servers":"update","Phone Security Profiles":"update","Plugins":"update","SIP Trunk Security Profiles":"update","SRST References":"update","Servers":"update"}},"standard":true,"description":"Set up servers and the settings that the whole system shares.","advanced":{}},"Standard CCM User Privilege Management":{"permissions":{"Cisco Call Manager Administration":{"Application User Web Pages":"update"}},"standard":true,"description":"See and change application users.","advanced":{}},"Standard CCMADMIN Administration":{"permissions":{"Cisco Call Manager Administration":{"*":"update","Login":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"update"},"Cisco Unified CM IM and Presence Administration":{"*":"update"}},"standard":true,"description":"See and change everything in administration, bulk tools and number analysis included.","advanced":{}},"Standard CCMADMIN Read Only":{"permissions":{"Cisco Call Manager Administration":{"*":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"read"},"Cisco Unified CM IM and Presence Administration":{"*":"read"}},"standard":true,"description":"See everything in administration and analyse routing, but change nothing.","advanced":{}},"Standard CCMUSER Administration":{"permissions":{"Cisco Call Manager End User":{"Self Care Portal":"update"}},"standard":true,"description":"Use the Self Care Portal.","advanced":{}},"Standard CTI Allow Call Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Monitoring":"update"}},"standard":true,"description":"Listen to calls through CTI.","advanced":{}},"Standard CTI Allow Call Park Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Park Monitoring":"update"}},"standard":true,"description":"Work with parked calls through CTI.","advanced":{}},"Standard CTI Allow Call Recording":{"permissions":{"Cisco Computer Telephone Interface":{"Call Recording":"update"}},"standard":true,"description":"Record calls through CTI.","advanced":{}},"Standard CTI Allow Calling Number Modification":{"permissions":{"Cisco Computer Telephone Interface":{"Calling Number Modification":"update"}},"standard":true,"description":"Change the caller''s number during a call through CTI.","advanced":{}},"Standard CTI Allow Control of All Devices":{"permissions":{"Cisco Computer Telephone Interface":{"Control of All Devices":"update"}},"standard":true,"description":"Control any device that CTI can reach.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Connected Xfer and conf":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Connected Transfer and Conference Phones":"update"}},"standard":true,"description":"Control the phones that have connected transfer and conference.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Rollover Mode":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Rollover Mode Phones":"update"}},"standard":true,"description":"Control the phones that have rollover mode.","advanced":{}},"Standard CTI Allow Reception of SRTP Key Material":{"permissions":{"Cisco Computer Telephone Interface":{"SRTP Key Material":"update"}},"standard":true,"description":"Receive and pass on the keys of encrypted calls.","advanced":{}},"Standard CTI Enabled":{"permissions":{"Cisco Computer Telephone Interface":{"Application Control":"update"}},"standard":true,"description":"Use CTI at all.","advanced":{}},"Standard CTI Secure Connection":{"permissions":{"Cisco Computer Telephone Interface":{"Secure Connection":"update"}},"standard":true,"description":"Connect to CTI securely.","advanced":{}},"Standard CUReporting":{"permissions":{"Cisco Unified CM IM and Presence Reporting":{"*":"update"},"Cisco Unified Reporting":{"*":"update"}},"standard":true,"description":"Read, make, download and upload reports.","advanced":{}},"Standard Confidential Access Level Users":{"permissions":{"Cisco Call Manager Administration":{"Confidential Access Levels":"update"}},"standard":true,"description":"Use the pages for confidential access levels.","advanced":{}},"Standard EM Authentication Proxy Rights":{"permissions":{"Cisco Extension Mobility":{"Authentication Proxy":"update"}},"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf.","advanced":{}},"Standard Packet Sniffing":{"permissions":{"Cisco Call Manager Administration":{"Packet Capture":"update"}},"standard":true,"description":"Turn on packet capture.","advanced":{}},"Standard RealtimeAndTraceCollection":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Trace":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update"}},"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services.","advanced":{}},"Standard SERVICEABILITY":{"permissions":{"Cisco Call Manager Serviceability":{"Alarm Configuration":"update","Alarm Definitions":"update","Audit Trace":"read","Log Partition Monitoring":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SNMP":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update","Trace Configuration":"update","Troubleshooting Trace Settings":"update"}},"standard":true,"description":"Set up alarms, SNMP, traces and monitoring. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Administration":{"permissions":{"Cisco Call Manager Administration":{"Plugins":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"update"},"Cisco Call Manager Serviceability":{"*":"update","Audit Trace":"read"}},"standard":true,"description":"See and change all of serviceability, and download plugins. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Read Only":{"permissions":{"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"read"},"Cisco Call Manager Serviceability":{"*":"read","Audit Log Configuration":"none"}},"standard":true,"description":"See all of serviceability but the audit log''s settings.","advanced":{}},"Standard SSO Config Admin":{"permissions":{"Cisco Call Manager Administration":{"SAML Single Sign-On":"update"}},"standard":true,"description":"Set up SAML single sign-on.","advanced":{}},"Standard System Service Management":{"permissions":{"Cisco Call Manager Serviceability":{"Service Activation":"update","Service Control":"update"}},"standard":true,"description":"Activate, start and stop services.","advanced":{}}},"groups":{"Standard Audit Users":{"min_rank":1,"roles":["Standard Audit Log Administration"],"standard":true,"description":"Those who look after audit logging."},"Standard CAR Admin Users":{"min_rank":1,"roles":["Standard Admin Rep Tool Admin"],"standard":true,"description":"Administrators of call detail reporting."},"Standard CCM Admin Users":{"min_rank":1,"roles":["Standard CCM Admin Users"],"standard":true,"description":"May sign in to administration; other groups say what they may do there."},"Standard CCM Administration Users":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard CCM End Users":{"min_rank":1,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."},"Standard CCM Gateway Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Gateway Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change gateways, and see the rest of administration."},"Standard CCM Phone Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Phone Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change phones, and see the rest of administration."},"Standard CCM Read Only":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY Read Only"],"standard":true,"description":"See administration and serviceability, and change nothing."},"Standard CCM Server Maintenance":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Feature Management","Standard CCM Service Management","Standard CCM System Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change features, services and system settings, and see the rest of administration."},"Standard CCM Server Monitoring":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY"],"standard":true,"description":"Run monitoring, and see administration."},"Standard CCM Super Users":{"min_rank":1,"roles":["Standard AXL API Access","Standard Admin Rep Tool Admin","Standard CCM Admin Users","Standard CCMADMIN Administration","Standard CUReporting","Standard EM Authentication Proxy Rights","Standard SERVICEABILITY"],"standard":true,"description":"Administrators of the whole system."},"Standard CTI Allow Call Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Monitoring"],"standard":true,"description":"Listen to calls through CTI."},"Standard CTI Allow Call Park Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Park Monitoring"],"standard":true,"description":"Work with parked calls through CTI."},"Standard CTI Allow Call Recording":{"min_rank":1,"roles":["Standard CTI Allow Call Recording"],"standard":true,"description":"Record calls through CTI."},"Standard CTI Allow Calling Number Modification":{"min_rank":1,"roles":["Standard CTI Allow Calling Number Modification"],"standard":true,"description":"Change the caller''s number during a call through CTI."},"Standard CTI Allow Control of All Devices":{"min_rank":1,"roles":["Standard CTI Allow Control of All Devices"],"standard":true,"description":"Control any device that CTI can reach."},"Standard CTI Allow Control of Phones supporting Connected Xfer and conf":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Connected Xfer and conf"],"standard":true,"description":"Control the phones that have connected transfer and conference."},"Standard CTI Allow Control of Phones supporting Rollover Mode":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Rollover Mode"],"standard":true,"description":"Control the phones that have rollover mode."},"Standard CTI Allow Reception of SRTP Key Material":{"min_rank":1,"roles":["Standard CTI Allow Reception of SRTP Key Material"],"standard":true,"description":"Receive and pass on the keys of encrypted calls."},"Standard CTI Enabled":{"min_rank":1,"roles":["Standard CTI Enabled"],"standard":true,"description":"Use CTI at all."},"Standard CTI Secure Connection":{"min_rank":1,"roles":["Standard CTI Secure Connection"],"standard":true,"description":"Connect to CTI securely."},"Standard Cisco Call Manager Administration":{"min_rank":1,"roles":["Standard Confidential Access Level Users"],"standard":true,"description":"Use the pages for confidential access levels."},"Standard Cisco Unified CM IM and Presence Administration":{"min_rank":1,"roles":["Standard CCMADMIN Administration","Standard CCMADMIN Read Only"],"standard":true,"description":"Holds the full and the read-only administration roles, which reach beyond IM and Presence."},"Standard Cisco Unified CM IM and Presence Reporting":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard EM Authentication Proxy Rights":{"min_rank":1,"roles":["Standard EM Authentication Proxy Rights"],"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf."},"Standard Packet Sniffer Users":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard Packet Sniffing"],"standard":true,"description":"Sign in to administration and capture packets."},"Standard RealtimeAndTraceCollection":{"min_rank":1,"roles":["Standard RealtimeAndTraceCollection"],"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services."},"Payroll":{"min_rank":10,"roles":[],"standard":false,"description":""},"Wiki":{"min_rank":10,"roles":[],"standard":false,"description":""}}}');


INSERT INTO public.held_changes VALUES ('state', 19, '{"before":{"id":19,"login":"sam","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"],"lapsed":"locked for good in the directory (pwdAccountLockedTime)"},"access":{"rank":5,"inactive":"locked for good in the directory (pwdAccountLockedTime)"},"source":"state","entry_id":"00000000-0000-4000-8000-000000000006","dn":"uid=sam,ou=people,dc=corp,dc=example"},"after":{"id":19,"login":"sam","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"state","entry_id":"00000000-0000-4000-8000-000000000006","dn":"uid=sam,ou=people,dc=corp,dc=example"},"cause":"a restriction may apply, and cannot be checked","unproven":true}');
INSERT INTO public.held_changes VALUES ('state', 21, '{"before":{"id":21,"login":"sue","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"],"lapsed":"the account expired on 2000-01-01","expires_at":946684800.0},"access":{"rank":5,"inactive":"the account expired on 2000-01-01"},"source":"state","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=sue,ou=people,dc=corp,dc=example"},"after":{"id":21,"login":"sue","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"state","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=sue,ou=people,dc=corp,dc=example"},"cause":"a restriction may apply, and cannot be checked","unproven":true}');
INSERT INTO public.held_changes VALUES ('members', 10, '{"before":{"id":10,"login":"max","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","interns"]],"rules":["everyone","interns"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''interns''"]]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000013","dn":"uid=max,ou=people,dc=corp,dc=example"},"after":{"id":10,"login":"max","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000013","dn":"uid=max,ou=people,dc=corp,dc=example"},"cause":"the rule ''interns'' no longer matches","by_rule":[{"cause":"the rule ''interns'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('members', 11, '{"before":{"id":11,"login":"mia","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","interns"]],"rules":["everyone","interns"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''interns''"]]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000014","dn":"uid=mia,ou=people,dc=corp,dc=example"},"after":{"id":11,"login":"mia","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000014","dn":"uid=mia,ou=people,dc=corp,dc=example"},"cause":"the rule ''interns'' no longer matches","by_rule":[{"cause":"the rule ''interns'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('names', 13, '{"before":{"id":13,"login":"ned","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","visitors"]],"rules":["everyone","visitors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''visitors''"]]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000027","dn":"uid=ned,ou=people,dc=corp,dc=example"},"after":{"id":13,"login":"ned","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000027","dn":"uid=ned,ou=people,dc=corp,dc=example"},"cause":"the rule ''visitors'' no longer matches","by_rule":[{"cause":"the rule ''visitors'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('names', 14, '{"before":{"id":14,"login":"nia","ruling":{"rank":5,"rank_cap":8,"grants":["Payroll","Wiki"],"rules":["everyone","outside"]},"access":{"rank":8,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000028","dn":"uid=nia,ou=external,dc=corp,dc=example"},"after":{"id":14,"login":"nia","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000028","dn":"uid=nia,ou=external,dc=corp,dc=example"},"cause":"the rule ''outside'' no longer matches","by_rule":[{"cause":"the rule ''outside'' no longer matches","groups":[],"rank":true}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('names', 15, '{"before":{"id":15,"login":"noa","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","trainees"]],"rules":["everyone","trainees"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''trainees''"]]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000029","dn":"uid=noa,ou=people,dc=corp,dc=example"},"after":{"id":15,"login":"noa","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000029","dn":"uid=noa,ou=people,dc=corp,dc=example"},"cause":"the rule ''trainees'' no longer matches","by_rule":[{"cause":"the rule ''trainees'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('primary-group', 17, '{"before":{"id":17,"login":"pam","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","temps"]],"rules":["everyone","temps"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''temps''"]]},"source":"primary-group","entry_id":"00000000-0000-4000-8000-000000000010","dn":"uid=pam,ou=people,dc=corp,dc=example"},"after":{"id":17,"login":"pam","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"primary-group","entry_id":"00000000-0000-4000-8000-000000000010","dn":"uid=pam,ou=people,dc=corp,dc=example"},"cause":"the rule ''temps'' no longer matches","by_rule":[{"cause":"the rule ''temps'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('group-number', 5, '{"before":{"id":5,"login":"gil","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","guests"]],"rules":["everyone","guests"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''guests''"]]},"source":"group-number","entry_id":"00000000-0000-4000-8000-000000000017","dn":"uid=gil,ou=people,dc=corp,dc=example"},"after":{"id":5,"login":"gil","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"group-number","entry_id":"00000000-0000-4000-8000-000000000017","dn":"uid=gil,ou=people,dc=corp,dc=example"},"cause":"the rule ''guests'' no longer matches","by_rule":[{"cause":"the rule ''guests'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('member', 7, '{"before":{"id":7,"login":"lea","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","vendors"]],"rules":["everyone","vendors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''vendors''"]]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000020","dn":"uid=lea,ou=moved,dc=corp,dc=example"},"after":{"id":7,"login":"lea","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000020","dn":"uid=lea,ou=moved,dc=corp,dc=example"},"cause":"the rule ''vendors'' no longer matches","by_rule":[{"cause":"the rule ''vendors'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('member', 9, '{"before":{"id":9,"login":"lou","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","vendors"]],"rules":["everyone","vendors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''vendors''"]]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000021","dn":"uid=lou,ou=people,dc=corp,dc=example"},"after":{"id":9,"login":"lou","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000021","dn":"uid=lou,ou=people,dc=corp,dc=example"},"cause":"the rule ''vendors'' no longer matches","by_rule":[{"cause":"the rule ''vendors'' no longer matches","groups":["Payroll"],"rank":false}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('attribute', 1, '{"before":{"id":1,"login":"abe","ruling":{"rank":5,"rank_cap":7,"grants":["Payroll","Wiki"],"denies":[["Payroll","contractors"]],"rules":["contractors","everyone"]},"access":{"rank":7,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''contractors''"]]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=abe,ou=people,dc=corp,dc=example"},"after":{"id":1,"login":"abe","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=abe,ou=people,dc=corp,dc=example"},"cause":"the rule ''contractors'' no longer matches","by_rule":[{"cause":"the rule ''contractors'' no longer matches","groups":["Payroll"],"rank":true}],"unproven":true}');
INSERT INTO public.held_changes VALUES ('attribute', 2, '{"before":{"id":2,"login":"amy","ruling":{"rank":5,"rank_cap":7,"grants":["Payroll","Wiki"],"denies":[["Payroll","contractors"]],"rules":["contractors","everyone"]},"access":{"rank":7,"refused":[["Payroll","denied by the rule ''contractors''"],["Wiki","denied by hand"]]},"manual":{"denies":[{"group":"Wiki","by":"os:pat"}]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=amy,ou=people,dc=corp,dc=example"},"after":{"id":2,"login":"amy","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll"],"refused":[["Wiki","denied by hand"]]},"manual":{"denies":[{"group":"Wiki","by":"os:pat"}]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=amy,ou=people,dc=corp,dc=example"},"cause":"the rule ''contractors'' no longer matches","by_rule":[{"cause":"the rule ''contractors'' no longer matches","groups":["Payroll"],"rank":true}],"unproven":true}');


INSERT INTO public.memberships VALUES (1, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (5, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (6, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (6, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (8, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (8, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (9, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (10, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (11, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (12, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (12, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (13, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (15, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (16, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (16, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (17, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (3, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (20, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (20, 'Wiki', NULL, 4102516980);
INSERT INTO public.memberships VALUES (18, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (18, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (7, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (14, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (14, 'Wiki', NULL, 0);
INSERT INTO public.memberships VALUES (4, 'Payroll', NULL, 0);
INSERT INTO public.memberships VALUES (4, 'Wiki', NULL, 0);


INSERT INTO public.mirror_groups VALUES ('attribute', '00000000-0000-4000-8000-000000000005', '\x66f64ebe0746eb344b18ee13a4a62582', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303035d926636e3d612d7465616d2c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d926636e3d612d7465616d2c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a6612d7465616dd9247569643d6172742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659090c41066f64ebe0746eb344b18ee13a4a62582c4106d32303939303130313030303030305a91a66d656d626572c2c3c2');
INSERT INTO public.mirror_groups VALUES ('state', '00000000-0000-4000-8000-000000000009', '\x4e5692fe044e080c899dfb491480c08a', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303039d926636e3d732d7465616d2c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d926636e3d732d7465616d2c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a6732d7465616dd9247569643d7369642c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659090c4104e5692fe044e080c899dfb491480c08ac4106d32303939303130313030303030305a91a66d656d626572c2c3c2');
INSERT INTO public.mirror_groups VALUES ('primary-group', '00000000-0000-4000-8000-000000000012', '\xc65aa81d5f8d6f57eed609631d4d579b', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303132d925636e3d74656d70732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d925636e3d74656d70732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a574656d7073a091a76769643a35303190c410c65aa81d5f8d6f57eed609631d4d579bc4106d32303939303130313030303030305a90c2c3c2');
INSERT INTO public.mirror_groups VALUES ('member', '00000000-0000-4000-8000-000000000023', '\x45fd4535d3ea7296c92d31b88f17d1ac', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303233d927636e3d76656e646f72732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d927636e3d76656e646f72732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a776656e646f7273d94b636e3d6167656e63792c6f753d67726f7570732c64633d636f72702c64633d6578616d706c650a7569643d6c65612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659090c41045fd4535d3ea7296c92d31b88f17d1acc4106d32303939303130313030303030305a91a66d656d626572c2c3c2');
INSERT INTO public.mirror_groups VALUES ('members', '00000000-0000-4000-8000-000000000016', '\x02769a94981f2177f8dd280372f5ab0c', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303136d927636e3d696e7465726e732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d927636e3d696e7465726e732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a7696e7465726e73a09090c41002769a94981f2177f8dd280372f5ab0cc4106d32303939303130313030303030305a90c2c3c2');
INSERT INTO public.mirror_groups VALUES ('group-number', '00000000-0000-4000-8000-000000000019', '\xc7d65a7f35d0150b11a0cb3bfb94ff1f', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303139d926636e3d6775657374732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d926636e3d6775657374732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a6677565737473a09090c410c7d65a7f35d0150b11a0cb3bfb94ff1fc4106d32303939303130313030303030305a90c2c3c2');
INSERT INTO public.mirror_groups VALUES ('names', '00000000-0000-4000-8000-000000000031', '\xf08649835301e39a735ece9920068aa3', '\x9dd92430303030303030302d303030302d343030302d383030302d303030303030303030303331d927636e3d63616c6c6572732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c65d927636e3d63616c6c6572732c6f753d67726f7570732c64633d636f72702c64633d6578616d706c6591a763616c6c657273d9247569643d6e65642c6f753d70656f706c652c64633d636f72702c64633d6578616d706c659090c410f08649835301e39a735ece9920068aa3c4106d32303939303130313030303030305a91a66d656d626572c2c3c2');


INSERT INTO public.mirror_users VALUES ('attribute', '00000000-0000-4000-8000-000000000004', '\x0a35414894e1184d558acd67c69b8e1b', 'uid=art,ou=people,dc=corp,dc=example', 'art', NULL, 'uid:art', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303034d9247569643d6172742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6172742c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36172748091a77569643a61727490a0c090c4100a35414894e1184d558acd67c69b8e1bc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('state', '00000000-0000-4000-8000-000000000008', '\x50867bbb2a70f22100a0abe0d1a749cd', 'uid=sid,ou=people,dc=corp,dc=example', 'sid', NULL, 'uid:sid', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303038d9247569643d7369642c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d7369642c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a37369648091a77569643a73696490a0c090c41050867bbb2a70f22100a0abe0d1a749cdc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('primary-group', '00000000-0000-4000-8000-000000000011', '\x35af506a0512c11f8ebe47951ceeed5a', 'uid=pip,ou=people,dc=corp,dc=example', 'pip', NULL, 'uid:pip', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303131d9247569643d7069702c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d7069702c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a37069708091a77569643a70697090a0c090c41035af506a0512c11f8ebe47951ceeed5ac4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('members', '00000000-0000-4000-8000-000000000013', '\x0a593b4be0cbc88775d4d7b5a6e62d2b', 'uid=max,ou=people,dc=corp,dc=example', 'max', NULL, 'uid:max', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303133d9247569643d6d61782c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6d61782c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36d61788091a77569643a6d617890a0c090c4100a593b4be0cbc88775d4d7b5a6e62d2bc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('members', '00000000-0000-4000-8000-000000000014', '\x29b7bc2a6e6a2b909e6900c335c5db85', 'uid=mia,ou=people,dc=corp,dc=example', 'mia', NULL, 'uid:mia', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303134d9247569643d6d69612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6d69612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36d69618091a77569643a6d696190a0c090c41029b7bc2a6e6a2b909e6900c335c5db85c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('members', '00000000-0000-4000-8000-000000000015', '\xb059f2be3245e7dafde89d0ad2b3324a', 'uid=moe,ou=people,dc=corp,dc=example', 'moe', NULL, 'uid:moe', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303135d9247569643d6d6f652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6d6f652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36d6f658091a77569643a6d6f6590a0c090c410b059f2be3245e7dafde89d0ad2b3324ac4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('group-number', '00000000-0000-4000-8000-000000000017', '\xa4b699ef315f53e5f01611e12d3dc327', 'uid=gil,ou=people,dc=corp,dc=example', 'gil', NULL, 'uid:gil
gid:502', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303137d9247569643d67696c2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d67696c2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a367696c8091a77569643a67696c91a76769643a353032a0c090c410a4b699ef315f53e5f01611e12d3dc327c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('group-number', '00000000-0000-4000-8000-000000000018', '\x555f4ee54a2e17724f22df2b63c7c9fa', 'uid=guy,ou=people,dc=corp,dc=example', 'guy', NULL, 'uid:guy', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303138d9247569643d6775792c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6775792c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36775798091a77569643a67757990a0c090c410555f4ee54a2e17724f22df2b63c7c9fac4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('member', '00000000-0000-4000-8000-000000000021', '\x27d7d4d146235fc0cb5a92c4c478b151', 'uid=lou,ou=people,dc=corp,dc=example', 'lou', NULL, 'uid:lou', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303231d9247569643d6c6f752c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6c6f752c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36c6f758091a77569643a6c6f7590a0c090c41027d7d4d146235fc0cb5a92c4c478b151c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('member', '00000000-0000-4000-8000-000000000022', '\x546b81a4a68bbe5081629c4047457c50', 'uid=liz,ou=people,dc=corp,dc=example', 'liz', NULL, 'uid:liz', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303232d9247569643d6c697a2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6c697a2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36c697a8091a77569643a6c697a90a0c090c410546b81a4a68bbe5081629c4047457c50c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('names', '00000000-0000-4000-8000-000000000027', '\x3b9bd48920cb1e2204578315ce9d1bb6', 'uid=ned,ou=people,dc=corp,dc=example', 'ned', NULL, 'uid:ned', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303237d9247569643d6e65642c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6e65642c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36e65648091a77569643a6e656490a0c090c4103b9bd48920cb1e2204578315ce9d1bb6c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('names', '00000000-0000-4000-8000-000000000029', '\x460c9070805bf63fbb4075c35f22f65f', 'uid=noa,ou=people,dc=corp,dc=example', 'noa', NULL, 'uid:noa', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303239d9247569643d6e6f612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6e6f612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36e6f618091a77569643a6e6f6190a0c090c410460c9070805bf63fbb4075c35f22f65fc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('names', '00000000-0000-4000-8000-000000000030', '\xcf83baf7cf6cec49fb2eb6b55d080786', 'uid=nye,ou=people,dc=corp,dc=example', 'nye', NULL, 'uid:nye', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303330d9247569643d6e79652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6e79652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36e79658091a77569643a6e796590a0c090c410cf83baf7cf6cec49fb2eb6b55d080786c4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('attribute', '00000000-0000-4000-8000-000000000001', '\xd7fbed3dc0a78175be5e023d5bce411e', 'uid=amy,ou=people,dc=corp,dc=example', 'amy', NULL, 'uid:amy', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303031d9247569643d616d792c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d616d792c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a3616d798091a77569643a616d7990a0c090c410d7fbed3dc0a78175be5e023d5bce411ec4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('attribute', '00000000-0000-4000-8000-000000000002', '\x2ab506963391ee26d0e9b492a7a2d26a', 'uid=abe,ou=people,dc=corp,dc=example', 'abe', NULL, 'uid:abe', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303032d9247569643d6162652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6162652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a361626581ac656d706c6f7965657479706591a652656d6f746591a77569643a61626590a0c090c4102ab506963391ee26d0e9b492a7a2d26ac4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('attribute', '00000000-0000-4000-8000-000000000003', '\xd38a0c5a9f609c481c21f92b0f91754e', 'uid=ava,ou=people,dc=corp,dc=example', 'ava', NULL, 'uid:ava', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303033d9247569643d6176612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d6176612c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a36176618091a77569643a61766190a0c090c410d38a0c5a9f609c481c21f92b0f91754ec4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('state', '00000000-0000-4000-8000-000000000006', '\xd38464f4cf36b1c05b9c229ee0ce63bd', 'uid=sam,ou=people,dc=corp,dc=example', 'sam', NULL, 'uid:sam', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303036d9247569643d73616d2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d73616d2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a373616d8091a77569643a73616d90a0c090c410d38464f4cf36b1c05b9c229ee0ce63bdc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('state', '00000000-0000-4000-8000-000000000007', '\x8a41eece5f3f24fe52efcaa4b71fa76d', 'uid=sue,ou=people,dc=corp,dc=example', 'sue', NULL, 'uid:sue', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303037d9247569643d7375652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d7375652c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a37375658091a77569643a73756590a0c090c4108a41eece5f3f24fe52efcaa4b71fa76dc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('primary-group', '00000000-0000-4000-8000-000000000010', '\xb072732659169cce3bc74d2c4241b2bd', 'uid=pam,ou=people,dc=corp,dc=example', 'pam', NULL, 'uid:pam', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303130d9247569643d70616d2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65d9247569643d70616d2c6f753d70656f706c652c64633d636f72702c64633d6578616d706c65a370616d8091a77569643a70616d90a0c090c410b072732659169cce3bc74d2c4241b2bdc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('member', '00000000-0000-4000-8000-000000000020', '\x2abd4c27d5755fcea1800f12ce2401ff', 'uid=lea,ou=moved,dc=corp,dc=example', 'lea', NULL, 'uid:lea', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303230d9237569643d6c65612c6f753d6d6f7665642c64633d636f72702c64633d6578616d706c65d9237569643d6c65612c6f753d6d6f7665642c64633d636f72702c64633d6578616d706c65a36c65618091a77569643a6c656190a0c090c4102abd4c27d5755fcea1800f12ce2401ffc4106d32303939303130313030303030305a90c0');
INSERT INTO public.mirror_users VALUES ('names', '00000000-0000-4000-8000-000000000028', '\xf0889cc9c19a37f1221309a865ef45e4', 'uid=nia,ou=external,dc=corp,dc=example', 'nia', NULL, 'uid:nia', '\x9ed92430303030303030302d303030302d343030302d383030302d303030303030303030303238d9267569643d6e69612c6f753d65787465726e616c2c64633d636f72702c64633d6578616d706c65d9267569643d6e69612c6f753d65787465726e616c2c64633d636f72702c64633d6578616d706c65a36e69618091a77569643a6e696190a0c090c410f0889cc9c19a37f1221309a865ef45e4c4106d32303939303130313030303030305a90c0');


INSERT INTO public.problems VALUES ('member', '00000000-0000-4000-8000-000000000023', 'unplaced member', 'cn=vendors,ou=groups,dc=corp,dc=example', 'its member ''cn=agency,ou=groups,dc=corp,dc=example'' is no user or group that syncd reads, so no rule reaches it');
INSERT INTO public.problems VALUES ('member', '00000000-0000-4000-8000-000000000023', 'unplaced member', 'cn=vendors,ou=groups,dc=corp,dc=example', 'its member ''uid=lea,ou=people,dc=corp,dc=example'' is no user or group that syncd reads, so no rule reaches it');


INSERT INTO public.runs VALUES (1, 4102488060, 'sync', 'os:pat', 'done', 23, NULL, '{"sources":["attribute","state","primary-group","members","group-number","member","names"],"totals":{"create":21,"granted":27},"seconds":2.756880916,"note":"","reason":""}');
INSERT INTO public.runs VALUES (2, 4102488120, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"revoked":1},"seconds":0.0,"note":"Wiki denied by hand: under review","reason":""}');
INSERT INTO public.runs VALUES (3, 4102488180, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"revoked":1},"seconds":0.0,"note":"Wiki denied by hand until 2100-01-01T20:03:00Z","reason":""}');
INSERT INTO public.runs VALUES (4, 4102488240, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"revoked":1},"seconds":0.0,"note":"Wiki denied by hand","reason":""}');
INSERT INTO public.runs VALUES (5, 4102488300, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"revoked":1},"seconds":0.0,"note":"Wiki denied by hand","reason":""}');
INSERT INTO public.runs VALUES (6, 4102488360, 'manual', 'os:pat', 'done', 1, NULL, '{"sources":[],"totals":{"update":1,"granted":1},"seconds":0.0,"note":"the deny of Wiki lifted by hand","reason":""}');
INSERT INTO public.runs VALUES (7, 4102488420, 'sync', 'os:pat', 'held', 2, NULL, '{"sources":["attribute","state","primary-group","members","group-number","member","names"],"totals":{"update":2},"seconds":3.101036024999985,"note":"the attribute pwdAccountLockedTime, which disables or expires accounts, has vanished with no sign of an edit; check what the bind account may read, or what is exported; the attribute pwdEndTime, which disables or expires accounts, has vanished with no sign of an edit; check what the bind account may read, or what is exported; ''cn=vendors,ou=groups,dc=corp,dc=example'', which a restriction rests on, lists users by names that they no longer have, such as ''uid=lea,ou=people,dc=corp,dc=example''; correct the list; ''cn=vendors,ou=groups,dc=corp,dc=example'', which a restriction rests on, lists a group, ''cn=agency,ou=groups,dc=corp,dc=example'', that is hidden, renamed or deleted; make it readable, or correct the list; the attribute employeeType, which a restriction rests on, has vanished with no sign of an edit; check what the bind account may read, or what is exported; the members of ''cn=interns,ou=groups,dc=corp,dc=example'', which a restriction rests on, have vanished with no sign of an edit; check what the bind account may read, or what is exported; the OU ''ou=outside,dc=corp,dc=example'', named at rules.yaml:31, has been renamed or moved; put ''ou=external,dc=corp,dc=example'' in the rule; the directory group ''trainees'', named at rules.yaml:28, has disappeared; the directory group ''visitors'', named at rules.yaml:25, has been renamed or moved; put ''cn=callers,ou=groups,dc=corp,dc=example'' in the rule; the attribute gidNumber, which puts users in a restricting group, has vanished with no sign of an edit; check what the bind account may read, or what is exported; the members of ''cn=guests,ou=groups,dc=corp,dc=example'', which a restriction rests on, have vanished with no sign of an edit; check what the bind account may read, or what is exported","reason":""}');
INSERT INTO public.runs VALUES (8, 4102488480, 'approve', 'os:pat', 'done', 1, NULL, '{"sources":["attribute"],"totals":{"update":1,"granted":1},"seconds":0.0,"note":"in part (ava): the attribute employeeType, which a restriction rests on, has vanished with no sign of an edit; check what the bind account may read, or what is exported","reason":""}');


INSERT INTO public.state VALUES ('rule files', '{"rules.yaml":"default_rank: 5\ngroups:\n  Payroll: {min_rank: 10}\n  Wiki: {min_rank: 10}\nrules:\n  - name: everyone\n    grant: [Payroll, Wiki]\n  - name: contractors\n    when: {attribute: {employeeType: Contract}}\n    rank_cap: 7\n    deny: [Payroll]\n  - name: temps\n    when: {member_of: temps}\n    deny: [Payroll]\n  - name: interns\n    when: {member_of: interns}\n    deny: [Payroll]\n  - name: guests\n    when: {member_of: guests}\n    deny: [Payroll]\n  - name: vendors\n    when: {member_of: vendors}\n    deny: [Payroll]\n  - name: visitors\n    when: {member_of: visitors}\n    deny: [Payroll]\n  - name: trainees\n    when: {member_of: trainees}\n    deny: [Payroll]\n  - name: outside\n    when: {under: ''ou=outside,dc=corp,dc=example''}\n    rank_cap: 8\n"}');
INSERT INTO public.state VALUES ('rule facts', '{"default_rank":5,"rules":{"contractors":["rules.yaml:8",[]],"everyone":["rules.yaml:6",["Payroll","Wiki"]],"guests":["rules.yaml:18",[]],"interns":["rules.yaml:15",[]],"outside":["rules.yaml:30",[]],"temps":["rules.yaml:12",[]],"trainees":["rules.yaml:27",[]],"vendors":["rules.yaml:21",[]],"visitors":["rules.yaml:24",[]]},"new_names":{}}');
INSERT INTO public.state VALUES ('next user id', '22');
INSERT INTO public.state VALUES ('source state', '{"kind":"openldap","server":"<folder>/state.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"4d7597ee9bb1a47ebc6cfceb","evaluated_with":"ee1b89ce27c4fe01e5e8791a","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"b1992ab31b081b4333af2488e6f46302f3125dfd69fda61fb2d184876a872fa6 2339698-683-1797751296190515456-1797751296190515456","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('source primary-group', '{"kind":"openldap","server":"<folder>/primary-group.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"d32862cc768add0b737c4e60","evaluated_with":"ee1b89ce27c4fe01e5e8791a","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"c4a7213323be0c0f1ee85b8bb223dd62bdd9239468d183862a11d890441c17d5 2339700-490-1797751296190880298-1797751296190880298","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('source members', '{"kind":"openldap","server":"<folder>/members.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"26683c58d3a591db476358f0","evaluated_with":"ee1b89ce27c4fe01e5e8791a","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"e19a8f16f075c2fb0aa3c62603a688edd00a3aa5d71c9873150ab191d6856cbf 2339697-640-1797751296198369684-1797751296198369684","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('source group-number', '{"kind":"openldap","server":"<folder>/group-number.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"804c97efcae3a02be4bb5030","evaluated_with":"ee1b89ce27c4fe01e5e8791a","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"71919ac458887c8f8872f729018d287b8cdbb46727bfbe1607fc0ba99423825d 2339699-492-1797751296201398297-1797751296201398297","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('source member', '{"kind":"openldap","server":"<folder>/member.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"d94dcd76f12a33730be3a8c6","evaluated_with":"ee1b89ce27c4fe01e5e8791a","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"f760bafc5bb2b19f5548a477c4a35d87731dc914f6811494008b310ada0100af 2339696-730-1797751296218000191-1797751296218000191","references":0,"other_members":2,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('source names', '{"kind":"openldap","server":"<folder>/names.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"3a076000ad9b276f99f93b48","evaluated_with":"ee1b89ce27c4fe01e5e8791a","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"db491b3cdbc1a5ea3f74f29b582c90095043904443ed2176b5679fcc40e1edd7 2339703-1165-1797751296249124308-1797751296249124308","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('rule files read at', '4102488420.0');
INSERT INTO public.state VALUES ('hold state', '{"since":4102488420.0,"reasons":["the attribute pwdAccountLockedTime, which disables or expires accounts, has vanished with no sign of an edit; check what the bind account may read, or what is exported","the attribute pwdEndTime, which disables or expires accounts, has vanished with no sign of an edit; check what the bind account may read, or what is exported"],"earlier":{},"active":1,"vanished":["\u0000account state pwdaccountlockedtime","\u0000account state pwdendtime"],"missing":[{"what":"account state","name":"pwdAccountLockedTime","new_dn":null,"users":1,"logins":["sam"]},{"what":"account state","name":"pwdEndTime","new_dn":null,"users":1,"logins":["sue"]}],"totals":{"reactivate":2,"granted":4},"fingerprint":"1e125faedd0ab03bf0cb105e"}');
INSERT INTO public.state VALUES ('hold members', '{"since":4102488420.0,"reasons":["the members of ''cn=interns,ou=groups,dc=corp,dc=example'', which a restriction rests on, have vanished with no sign of an edit; check what the bind account may read, or what is exported"],"earlier":{},"active":3,"vanished":["\u0000members 00000000-0000-4000-8000-000000000016"],"missing":[{"what":"members","name":"cn=interns,ou=groups,dc=corp,dc=example","new_dn":null,"users":2,"logins":["max","mia"]}],"totals":{"update":2,"granted":2},"fingerprint":"cdfbb515dbc92507b3077b45"}');
INSERT INTO public.state VALUES ('hold names', '{"since":4102488420.0,"reasons":["the OU ''ou=outside,dc=corp,dc=example'', named at rules.yaml:31, has been renamed or moved; put ''ou=external,dc=corp,dc=example'' in the rule","the directory group ''trainees'', named at rules.yaml:28, has disappeared","the directory group ''visitors'', named at rules.yaml:25, has been renamed or moved; put ''cn=callers,ou=groups,dc=corp,dc=example'' in the rule"],"earlier":{"promotion":0},"active":4,"vanished":["\u0000ou ou=outside,dc=corp,dc=example","trainees","visitors"],"missing":[{"what":"ou","name":"ou=outside,dc=corp,dc=example","new_dn":"ou=external,dc=corp,dc=example","users":1,"logins":["nia"]},{"what":"group","name":"trainees","new_dn":null,"users":1,"logins":["noa"]},{"what":"group","name":"visitors","new_dn":"cn=callers,ou=groups,dc=corp,dc=example","users":1,"logins":["ned"]}],"totals":{"update":3,"granted":2},"fingerprint":"89811dc95b887e49f2037c15"}');
INSERT INTO public.state VALUES ('hold primary-group', '{"since":4102488420.0,"reasons":["the attribute gidNumber, which puts users in a restricting group, has vanished with no sign of an edit; check what the bind account may read, or what is exported"],"earlier":{},"active":2,"vanished":["\u0000primary group"],"missing":[{"what":"members","name":"gidNumber","new_dn":null,"users":1,"logins":["pam"]}],"totals":{"update":1,"granted":1},"fingerprint":"6a7e852ad726380205b3cac5"}');
INSERT INTO public.state VALUES ('hold group-number', '{"since":4102488420.0,"reasons":["the members of ''cn=guests,ou=groups,dc=corp,dc=example'', which a restriction rests on, have vanished with no sign of an edit; check what the bind account may read, or what is exported"],"earlier":{},"active":2,"vanished":["\u0000group number 00000000-0000-4000-8000-000000000019"],"missing":[{"what":"members","name":"cn=guests,ou=groups,dc=corp,dc=example","new_dn":null,"users":1,"logins":["gil"]}],"totals":{"update":1,"granted":1},"fingerprint":"802598ec2489d8303433ca69"}');
INSERT INTO public.state VALUES ('hold member', '{"since":4102488420.0,"reasons":["''cn=vendors,ou=groups,dc=corp,dc=example'', which a restriction rests on, lists users by names that they no longer have, such as ''uid=lea,ou=people,dc=corp,dc=example''; correct the list","''cn=vendors,ou=groups,dc=corp,dc=example'', which a restriction rests on, lists a group, ''cn=agency,ou=groups,dc=corp,dc=example'', that is hidden, renamed or deleted; make it readable, or correct the list"],"earlier":{},"active":3,"vanished":["\u0000member 00000000-0000-4000-8000-000000000023","\u0000member 00000000-0000-4000-8000-000000000023 nested"],"missing":[{"what":"members","name":"cn=vendors,ou=groups,dc=corp,dc=example","new_dn":null,"users":2,"logins":["lea","lou"]},{"what":"members","name":"cn=vendors,ou=groups,dc=corp,dc=example","new_dn":null,"users":2,"logins":["lea","lou"]}],"totals":{"update":2,"granted":2},"fingerprint":"190cf2da3432510f8d9a5673"}');
INSERT INTO public.state VALUES ('last plan', '{"basis":"2f9a223b2700e46f97add8f8","run_id":7,"good_until":4102516980.0,"at":4102488420.0}');
INSERT INTO public.state VALUES ('source attribute', '{"kind":"openldap","server":"<folder>/attribute.ldif","attributes":["cn","departmentnumber","displayname","employeetype","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"2e9a9c3a8431f0c15f366fad","evaluated_with":"","read_for_groups":"a34f830f70c2d0c2d02c59b0","to_fetch":[],"listed_elsewhere":[],"read_at":4102488420.0,"full_at":4102488420.0,"swept_at":4102488420.0,"cursor":"e84b996764028978d2dc9f0bffaca92db9db683b75ce57de5f9b72f496478d36 2339705-863-1797751296172417797-1797751296172417797","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO public.state VALUES ('named entries', '[{"kind":"group","key":"guests","source":"group-number","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000019","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"interns","source":"members","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000016","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"temps","source":"primary-group","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000012","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"trainees","source":"names","status":"gone","approved_in":null,"id":"00000000-0000-4000-8000-000000000032","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"vendors","source":"member","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000023","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"group","key":"visitors","source":"names","status":"moved","approved_in":null,"id":"00000000-0000-4000-8000-000000000031","new_dn":"cn=callers,ou=groups,dc=corp,dc=example","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"attribute","status":"unknown","approved_in":null,"id":"","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"state","status":"unknown","approved_in":null,"id":"","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"primary-group","status":"unknown","approved_in":null,"id":"","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"members","status":"unknown","approved_in":null,"id":"","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"group-number","status":"unknown","approved_in":null,"id":"","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"member","status":"unknown","approved_in":null,"id":"","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""},{"kind":"ou","key":"ou=outside,dc=corp,dc=example","source":"names","status":"moved","approved_in":null,"id":"00000000-0000-4000-8000-000000000026","new_dn":"ou=external,dc=corp,dc=example","looked_up":true,"listed":true,"approved_users":{},"dn":""}]');
INSERT INTO public.state VALUES ('hold attribute', '{"since":4102488420.0,"reasons":["the attribute employeeType, which a restriction rests on, has vanished with no sign of an edit; check what the bind account may read, or what is exported"],"earlier":{},"active":4,"vanished":["\u0000attribute employeetype"],"missing":[{"what":"attribute","name":"employeeType","new_dn":null,"users":2,"logins":["abe","amy"]}],"totals":{"update":2,"granted":2},"fingerprint":"e7d8d1006e06818d775ade87"}');


INSERT INTO public.syncd_version VALUES ('0004');


INSERT INTO public.user_versions VALUES (1, '{"id":1,"login":"abe","ruling":{"rank":5,"rank_cap":7,"grants":["Payroll","Wiki"],"denies":[["Payroll","contractors"]],"rules":["contractors","everyone"]},"access":{"rank":7,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''contractors''"]]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=abe,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (2, '{"id":2,"login":"amy","ruling":{"rank":5,"rank_cap":7,"grants":["Payroll","Wiki"],"denies":[["Payroll","contractors"]],"rules":["contractors","everyone"]},"access":{"rank":7,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''contractors''"]]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=amy,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (3, '{"id":3,"login":"art","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=art,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (4, '{"id":4,"login":"ava","ruling":{"rank":5,"rank_cap":7,"grants":["Payroll","Wiki"],"denies":[["Payroll","contractors"]],"rules":["contractors","everyone"]},"access":{"rank":7,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''contractors''"]]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=ava,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (5, '{"id":5,"login":"gil","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","guests"]],"rules":["everyone","guests"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''guests''"]]},"source":"group-number","entry_id":"00000000-0000-4000-8000-000000000017","dn":"uid=gil,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (6, '{"id":6,"login":"guy","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"group-number","entry_id":"00000000-0000-4000-8000-000000000018","dn":"uid=guy,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (7, '{"id":7,"login":"lea","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","vendors"]],"rules":["everyone","vendors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''vendors''"]]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000020","dn":"uid=lea,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (8, '{"id":8,"login":"liz","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000022","dn":"uid=liz,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (9, '{"id":9,"login":"lou","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","vendors"]],"rules":["everyone","vendors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''vendors''"]]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000021","dn":"uid=lou,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (10, '{"id":10,"login":"max","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","interns"]],"rules":["everyone","interns"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''interns''"]]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000013","dn":"uid=max,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (11, '{"id":11,"login":"mia","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","interns"]],"rules":["everyone","interns"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''interns''"]]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000014","dn":"uid=mia,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (12, '{"id":12,"login":"moe","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"members","entry_id":"00000000-0000-4000-8000-000000000015","dn":"uid=moe,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (13, '{"id":13,"login":"ned","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","visitors"]],"rules":["everyone","visitors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''visitors''"]]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000027","dn":"uid=ned,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (14, '{"id":14,"login":"nia","ruling":{"rank":5,"rank_cap":8,"grants":["Payroll","Wiki"],"rules":["everyone","outside"]},"access":{"rank":8,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000028","dn":"uid=nia,ou=outside,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (15, '{"id":15,"login":"noa","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","trainees"]],"rules":["everyone","trainees"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''trainees''"]]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000029","dn":"uid=noa,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (16, '{"id":16,"login":"nye","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000030","dn":"uid=nye,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (17, '{"id":17,"login":"pam","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","temps"]],"rules":["everyone","temps"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''temps''"]]},"source":"primary-group","entry_id":"00000000-0000-4000-8000-000000000010","dn":"uid=pam,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (18, '{"id":18,"login":"pip","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"primary-group","entry_id":"00000000-0000-4000-8000-000000000011","dn":"uid=pip,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (19, '{"id":19,"login":"sam","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"],"lapsed":"locked for good in the directory (pwdAccountLockedTime)"},"access":{"rank":5,"inactive":"locked for good in the directory (pwdAccountLockedTime)"},"source":"state","entry_id":"00000000-0000-4000-8000-000000000006","dn":"uid=sam,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (20, '{"id":20,"login":"sid","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"state","entry_id":"00000000-0000-4000-8000-000000000008","dn":"uid=sid,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (21, '{"id":21,"login":"sue","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"],"lapsed":"the account expired on 2000-01-01","expires_at":946684800.0},"access":{"rank":5,"inactive":"the account expired on 2000-01-01"},"source":"state","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=sue,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (22, '{"id":3,"login":"art","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll"],"refused":[["Wiki","denied by hand"]]},"manual":{"denies":[{"group":"Wiki","by":"os:pat","reason":"under review"}]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=art,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (23, '{"id":20,"login":"sid","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll"],"refused":[["Wiki","denied by hand"]]},"manual":{"denies":[{"group":"Wiki","by":"os:pat","until":4102516980.0}]},"source":"state","entry_id":"00000000-0000-4000-8000-000000000008","dn":"uid=sid,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (24, '{"id":2,"login":"amy","ruling":{"rank":5,"rank_cap":7,"grants":["Payroll","Wiki"],"denies":[["Payroll","contractors"]],"rules":["contractors","everyone"]},"access":{"rank":7,"refused":[["Payroll","denied by the rule ''contractors''"],["Wiki","denied by hand"]]},"manual":{"denies":[{"group":"Wiki","by":"os:pat"}]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=amy,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (25, '{"id":18,"login":"pip","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll"],"refused":[["Wiki","denied by hand"]]},"manual":{"denies":[{"group":"Wiki","by":"os:pat"}]},"source":"primary-group","entry_id":"00000000-0000-4000-8000-000000000011","dn":"uid=pip,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (26, '{"id":18,"login":"pip","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"manual":{},"source":"primary-group","entry_id":"00000000-0000-4000-8000-000000000011","dn":"uid=pip,ou=people,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (27, '{"id":7,"login":"lea","ruling":{"rank":5,"grants":["Payroll","Wiki"],"denies":[["Payroll","vendors"]],"rules":["everyone","vendors"]},"access":{"rank":5,"groups":["Wiki"],"refused":[["Payroll","denied by the rule ''vendors''"]]},"source":"member","entry_id":"00000000-0000-4000-8000-000000000020","dn":"uid=lea,ou=moved,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (28, '{"id":14,"login":"nia","ruling":{"rank":5,"rank_cap":8,"grants":["Payroll","Wiki"],"rules":["everyone","outside"]},"access":{"rank":8,"groups":["Payroll","Wiki"]},"source":"names","entry_id":"00000000-0000-4000-8000-000000000028","dn":"uid=nia,ou=external,dc=corp,dc=example"}');
INSERT INTO public.user_versions VALUES (29, '{"id":4,"login":"ava","ruling":{"rank":5,"grants":["Payroll","Wiki"],"rules":["everyone"]},"access":{"rank":5,"groups":["Payroll","Wiki"]},"source":"attribute","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=ava,ou=people,dc=corp,dc=example"}');


INSERT INTO public.users VALUES (1, 'abe', 'abe', 'end', 'attribute', '00000000-0000-4000-8000-000000000002', 7, NULL, NULL, NULL, NULL, 4102488060, 1, 'abe', 1);
INSERT INTO public.users VALUES (5, 'gil', 'gil', 'end', 'group-number', '00000000-0000-4000-8000-000000000017', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'gil', 5);
INSERT INTO public.users VALUES (6, 'guy', 'guy', 'end', 'group-number', '00000000-0000-4000-8000-000000000018', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'guy', 6);
INSERT INTO public.users VALUES (8, 'liz', 'liz', 'end', 'member', '00000000-0000-4000-8000-000000000022', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'liz', 8);
INSERT INTO public.users VALUES (9, 'lou', 'lou', 'end', 'member', '00000000-0000-4000-8000-000000000021', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'lou', 9);
INSERT INTO public.users VALUES (10, 'max', 'max', 'end', 'members', '00000000-0000-4000-8000-000000000013', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'max', 10);
INSERT INTO public.users VALUES (11, 'mia', 'mia', 'end', 'members', '00000000-0000-4000-8000-000000000014', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'mia', 11);
INSERT INTO public.users VALUES (12, 'moe', 'moe', 'end', 'members', '00000000-0000-4000-8000-000000000015', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'moe', 12);
INSERT INTO public.users VALUES (13, 'ned', 'ned', 'end', 'names', '00000000-0000-4000-8000-000000000027', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'ned', 13);
INSERT INTO public.users VALUES (15, 'noa', 'noa', 'end', 'names', '00000000-0000-4000-8000-000000000029', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'noa', 15);
INSERT INTO public.users VALUES (16, 'nye', 'nye', 'end', 'names', '00000000-0000-4000-8000-000000000030', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'nye', 16);
INSERT INTO public.users VALUES (17, 'pam', 'pam', 'end', 'primary-group', '00000000-0000-4000-8000-000000000010', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'pam', 17);
INSERT INTO public.users VALUES (19, 'sam', 'sam', 'end', 'state', '00000000-0000-4000-8000-000000000006', 5, 'locked for good in the directory (pwdAccountLockedTime)', NULL, NULL, NULL, 4102488060, 0, 'sam', 19);
INSERT INTO public.users VALUES (21, 'sue', 'sue', 'end', 'state', '00000000-0000-4000-8000-000000000007', 5, 'the account expired on 2000-01-01', 946684800, NULL, NULL, 4102488060, 0, 'sue', 21);
INSERT INTO public.users VALUES (3, 'art', 'art', 'end', 'attribute', '00000000-0000-4000-8000-000000000004', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'art', 22);
INSERT INTO public.users VALUES (20, 'sid', 'sid', 'end', 'state', '00000000-0000-4000-8000-000000000008', 5, NULL, NULL, NULL, 4102516980, 4102488060, 1, 'sid', 23);
INSERT INTO public.users VALUES (2, 'amy', 'amy', 'end', 'attribute', '00000000-0000-4000-8000-000000000001', 7, NULL, NULL, NULL, NULL, 4102488060, 2, 'amy', 24);
INSERT INTO public.users VALUES (18, 'pip', 'pip', 'end', 'primary-group', '00000000-0000-4000-8000-000000000011', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'pip', 26);
INSERT INTO public.users VALUES (7, 'lea', 'lea', 'end', 'member', '00000000-0000-4000-8000-000000000020', 5, NULL, NULL, NULL, NULL, 4102488060, 1, 'lea', 27);
INSERT INTO public.users VALUES (14, 'nia', 'nia', 'end', 'names', '00000000-0000-4000-8000-000000000028', 8, NULL, NULL, NULL, NULL, 4102488060, 0, 'nia', 28);
INSERT INTO public.users VALUES (4, 'ava', 'ava', 'end', 'attribute', '00000000-0000-4000-8000-000000000003', 5, NULL, NULL, NULL, NULL, 4102488060, 0, 'ava', 29);


INSERT INTO public.vanished VALUES ('attribute', '00000000-0000-4000-8000-000000000001', NULL, '{"what":"attribute","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=amy,ou=people,dc=corp,dc=example","attribute":"employeetype","values":["Contract"],"stamp":"bTIwOTkwMTAxMDAwMDAwWg=="}');
INSERT INTO public.vanished VALUES ('attribute', '00000000-0000-4000-8000-000000000002', NULL, '{"what":"attribute","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=abe,ou=people,dc=corp,dc=example","attribute":"employeetype","values":["Contract"],"stamp":"bTIwOTkwMTAxMDAwMDAwWg==","partly":true}');
INSERT INTO public.vanished VALUES ('state', '00000000-0000-4000-8000-000000000006', NULL, '{"what":"state","entry_id":"00000000-0000-4000-8000-000000000006","dn":"uid=sam,ou=people,dc=corp,dc=example","attribute":"pwdaccountlockedtime","stamp":"bTIwOTkwMTAxMDAwMDAwWg==","disabled":"locked for good in the directory (pwdAccountLockedTime)"}');
INSERT INTO public.vanished VALUES ('state', '00000000-0000-4000-8000-000000000007', NULL, '{"what":"state","entry_id":"00000000-0000-4000-8000-000000000007","dn":"uid=sue,ou=people,dc=corp,dc=example","attribute":"pwdendtime","stamp":"bTIwOTkwMTAxMDAwMDAwWg==","expires_at":946684800.0}');
INSERT INTO public.vanished VALUES ('primary-group', '00000000-0000-4000-8000-000000000010', NULL, '{"what":"primary group","entry_id":"00000000-0000-4000-8000-000000000010","dn":"uid=pam,ou=people,dc=corp,dc=example","attribute":"gidnumber","values":["gid:501"],"stamp":"bTIwOTkwMTAxMDAwMDAwWg=="}');
INSERT INTO public.vanished VALUES ('members', '00000000-0000-4000-8000-000000000016', NULL, '{"what":"members","entry_id":"00000000-0000-4000-8000-000000000016","dn":"cn=interns,ou=groups,dc=corp,dc=example","attribute":"member","values":["uid=max,ou=people,dc=corp,dc=example","uid=mia,ou=people,dc=corp,dc=example"],"stamp":"bTIwOTkwMTAxMDAwMDAwWg=="}');
INSERT INTO public.vanished VALUES ('group-number', '00000000-0000-4000-8000-000000000019', NULL, '{"what":"group number","entry_id":"00000000-0000-4000-8000-000000000019","dn":"cn=guests,ou=groups,dc=corp,dc=example","attribute":"gidnumber","values":["gid:502"],"stamp":"bTIwOTkwMTAxMDAwMDAwWg=="}');
INSERT INTO public.vanished VALUES ('member', '00000000-0000-4000-8000-000000000023', NULL, '{"what":"member","entry_id":"00000000-0000-4000-8000-000000000023","dn":"cn=vendors,ou=groups,dc=corp,dc=example","attribute":"member","values":["cn=agency,ou=groups,dc=corp,dc=example"],"member":["member","00000000-0000-4000-8000-000000000024"],"nested":true}');
INSERT INTO public.vanished VALUES ('member', '00000000-0000-4000-8000-000000000023', NULL, '{"what":"member","entry_id":"00000000-0000-4000-8000-000000000023","dn":"cn=vendors,ou=groups,dc=corp,dc=example","attribute":"member","values":["uid=lea,ou=people,dc=corp,dc=example"],"member":["member","00000000-0000-4000-8000-000000000020"]}');
INSERT INTO public.vanished VALUES ('member', '00000000-0000-4000-8000-000000000024', NULL, '{"what":"members","entry_id":"00000000-0000-4000-8000-000000000024","dn":"cn=agency,ou=groups,dc=corp,dc=example","attribute":"member","values":["uid=lou,ou=people,dc=corp,dc=example"],"partly":true,"unreadable":true,"entry_gone":true}');
INSERT INTO public.vanished VALUES ('names', '00000000-0000-4000-8000-000000000032', NULL, '{"what":"members","entry_id":"00000000-0000-4000-8000-000000000032","dn":"cn=trainees,ou=groups,dc=corp,dc=example","attribute":"member","values":["uid=noa,ou=people,dc=corp,dc=example"],"partly":true,"unreadable":true,"entry_gone":true}');
INSERT INTO public.vanished VALUES ('attribute', '00000000-0000-4000-8000-000000000003', 8, '{"what":"attribute","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=ava,ou=people,dc=corp,dc=example","attribute":"employeetype","values":["Contract"],"stamp":"bTIwOTkwMTAxMDAwMDAwWg=="}');


SELECT pg_catalog.setval('public.audit_id_seq', 42, true);


SELECT pg_catalog.setval('public.runs_id_seq', 8, true);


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
