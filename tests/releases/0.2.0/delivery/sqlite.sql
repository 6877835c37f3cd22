BEGIN TRANSACTION;
CREATE TABLE audit (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	run_id BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	subject TEXT NOT NULL, 
	subject_key TEXT NOT NULL, 
	user_id BIGINT, 
	action TEXT NOT NULL, 
	cause TEXT NOT NULL, 
	group_keys TEXT NOT NULL, 
	version_before BIGINT, 
	version_after BIGINT, 
	"before" TEXT, 
	"after" TEXT
);
INSERT INTO "audit" VALUES(1,1,'group','Wiki','wiki',NULL,'create','the rule files changed','
wiki
',NULL,NULL,NULL,'{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO "audit" VALUES(2,1,'group','Wiki Editors','wiki editors',NULL,'create','the rule files changed','
wiki editors
',NULL,NULL,NULL,'{"min_rank":10,"roles":[],"standard":false,"description":""}');
INSERT INTO "audit" VALUES(3,1,'user','ann','ann',1,'create','joined the directory','
wiki
wiki editors
',NULL,1,NULL,NULL);
INSERT INTO "audit" VALUES(4,1,'user','ben','ben',2,'create','joined the directory','
wiki
wiki editors
',NULL,2,NULL,NULL);
INSERT INTO "audit" VALUES(5,1,'user','cat','cat',3,'create','joined the directory','
wiki
',NULL,3,NULL,NULL);
INSERT INTO "audit" VALUES(6,1,'user','dan','dan',4,'create','joined the directory','
wiki
',NULL,4,NULL,NULL);
INSERT INTO "audit" VALUES(7,1,'user','eli','eli',5,'create','joined the directory','
wiki
',NULL,5,NULL,NULL);
INSERT INTO "audit" VALUES(8,1,'default_rank','default_rank','default_rank',NULL,'create','the rule files changed (rules.yaml:1)','',NULL,NULL,NULL,'"9"');
INSERT INTO "audit" VALUES(9,1,'rule','editors','editors',NULL,'create','the rule files changed (rules.yaml:8)','',NULL,NULL,NULL,'{"name":"editors","when":{"member_of":"editors"},"grant":["Wiki Editors"]}');
INSERT INTO "audit" VALUES(10,1,'rule','everyone','everyone',NULL,'create','the rule files changed (rules.yaml:6)','',NULL,NULL,NULL,'{"name":"everyone","grant":["Wiki"]}');
INSERT INTO "audit" VALUES(11,2,'delivery','eli','eli',NULL,'refused','at the target wiki: the account ''eli'' is inactive, and may be a leaver''s; if it is theirs, set its externalId to 00000000-0000-4000-8000-000000000005, and if not, rename it','',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(12,2,'delivery','Wiki','wiki',NULL,'create group','at the target wiki','
wiki
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(13,2,'delivery','Wiki Editors','wiki editors',NULL,'create group','at the target wiki','
wiki editors
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(14,2,'delivery','ben','ben',NULL,'update','at the target wiki','',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(15,2,'delivery','ann','ann',NULL,'create','at the target wiki','',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(16,2,'delivery','cat','cat',NULL,'create','at the target wiki','',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(17,2,'delivery','dan','dan',NULL,'create','at the target wiki','',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(18,2,'delivery','ann','ann',NULL,'add','at the target wiki','
wiki
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(19,2,'delivery','ben','ben',NULL,'add','at the target wiki','
wiki
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(20,2,'delivery','cat','cat',NULL,'add','at the target wiki','
wiki
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(21,2,'delivery','dan','dan',NULL,'add','at the target wiki','
wiki
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(22,2,'delivery','ann','ann',NULL,'add','at the target wiki','
wiki editors
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(23,2,'delivery','ben','ben',NULL,'add','at the target wiki','
wiki editors
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(24,3,'user','dan','dan',4,'deactivate','left the directory','
wiki
',4,6,NULL,NULL);
INSERT INTO "audit" VALUES(25,4,'delivery','dan','dan',NULL,'deactivate','at the target wiki','',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(26,4,'delivery','dan','dan',NULL,'remove','at the target wiki','
wiki
',NULL,NULL,NULL,NULL);
INSERT INTO "audit" VALUES(27,5,'target','wiki','wiki',NULL,'hold','the push would remove or deactivate 2 accounts that no change in the store explains: over max_count (1)','',NULL,NULL,NULL,NULL);
CREATE TABLE catalogues (
	run_id INTEGER NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (run_id)
);
INSERT INTO "catalogues" VALUES(1,'{"overlap":"maximum","applications":{"Cisco Call Manager AXL Database":["AXL Database API","Login"],"Cisco Call Manager Administration":["Annunciators","Application Dial Rules","Application User Web Pages","Assistant Wizard","Audio Sources","Automated Alternate Routing Groups","BLF Speed Dials","Bulk Call Pickup Groups","Bulk Client Matter Codes","Bulk Delete Managers","Bulk Delete Managers and Assistants","Bulk Forced Authorization Codes","Bulk Gateway Templates","Bulk Insert Managers and Assistants","Bulk Job Scheduler","Bulk Phone Export","Bulk User Device Profile Insert","CTI Route Points","Call Manager Groups","Call Managers","Call Park","Call Pickup","Calling Search Spaces","Client Matter Codes","Conference Bridges","Confidential Access Levels","Date and Time Groups","Default Device Profiles","Device Defaults","Device Pools","Dial Rule Patterns","Dial Rules","Directory Numbers","Enterprise Parameters","Enterprise Phone Configuration","Firmware Load Information","Forced Authorization Codes","Gatekeepers","Gateways","Hunt Lists","Hunt Pilots","IP Phone Services","Line Appearances","Line Groups","Locations","Login","Media Resource Group Lists","Media Resource Groups","Media Termination Points","Meet-Me Numbers and Patterns","Message Waiting","Music On Hold Servers","NTP Servers","Packet Capture","Partitions","Phone Button Order","Phone Button Templates","Phone Security Profiles","Phone Web Pages","Plugins","Route Filters","Route Groups","Route Hunt Lists","Route Lists","Route Patterns","Route Plan Report","SAML Single Sign-On","SIP Trunk Security Profiles","SRST References","Servers","Softkey Templates","Time Periods","Time Schedules","Transcoders","Translation Patterns","Trunks","User Web Pages","Voice Mail Pilots","Voice Mail Port Wizard","Voice Mail Ports","Voice Mail Profiles"],"Cisco Call Manager CDR Analysis and Reporting":["Configuration","Reports"],"Cisco Call Manager Dialed Number Analyzer":["Analysis","Serviceability"],"Cisco Call Manager End User":["Login","Self Care Portal"],"Cisco Call Manager Serviceability":["Alarm Configuration","Alarm Definitions","Audit Alerts","Audit Event Service","Audit Log Configuration","Audit Trace","Log Partition Monitoring","RTMT Alert Configuration","RTMT Profile Configuration","RTMT Trace Collection","SNMP","SOAP Call Record APIs","SOAP Diagnostic Portal Database Service","SOAP Serviceability AXL APIs","Service Activation","Service Control","Trace Configuration","Troubleshooting Trace Settings"],"Cisco Computer Telephone Interface":["Application Control","Call Monitoring","Call Park Monitoring","Call Recording","Calling Number Modification","Control of All Devices","Control of Connected Transfer and Conference Phones","Control of Rollover Mode Phones","SRTP Key Material","Secure Connection"],"Cisco Extension Mobility":["Authentication Proxy"],"Cisco Unified CM IM and Presence Administration":["Configuration"],"Cisco Unified CM IM and Presence Reporting":["Reports"],"Cisco Unified Reporting":["Reports"]},"ranks":{},"roles":{"Standard AXL API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"update"}},"standard":true,"description":"Read and change the database through AXL.","advanced":{}},"Standard AXL API Users":{"permissions":{"Cisco Call Manager AXL Database":{"Login":"read"}},"standard":true,"description":"Sign in to AXL.","advanced":{}},"Standard AXL Read Only API Access":{"permissions":{"Cisco Call Manager AXL Database":{"AXL Database API":"read"}},"standard":true,"description":"Make the AXL calls that only list, get and query.","advanced":{}},"Standard Admin Rep Tool Admin":{"permissions":{"Cisco Call Manager CDR Analysis and Reporting":{"*":"update"}},"standard":true,"description":"Run and set up call detail record analysis and reporting.","advanced":{}},"Standard Audit Log Administration":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Alerts":"update","Audit Event Service":"update","Audit Log Configuration":"update","Audit Trace":"update"}},"standard":true,"description":"Look after audit logging: its settings, traces, service and alerts.","advanced":{}},"Standard CCM Admin Users":{"permissions":{"Cisco Call Manager Administration":{"Login":"read"}},"standard":true,"description":"Sign in to the administration pages, and nothing more.","advanced":{}},"Standard CCM End Users":{"permissions":{"Cisco Call Manager End User":{"Login":"read"}},"standard":true,"description":"Sign in to the Self Care Portal.","advanced":{}},"Standard CCM Feature Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Call Pickup Groups":"update","Bulk Client Matter Codes":"update","Bulk Forced Authorization Codes":"update","Call Park":"update","Call Pickup":"update","Client Matter Codes":"update","Forced Authorization Codes":"update","IP Phone Services":"update","Meet-Me Numbers and Patterns":"update","Message Waiting":"update","Voice Mail Pilots":"update","Voice Mail Port Wizard":"update","Voice Mail Ports":"update","Voice Mail Profiles":"update"}},"standard":true,"description":"Set up calling features, such as park, pickup and voice mail.","advanced":{}},"Standard CCM Gateway Management":{"permissions":{"Cisco Call Manager Administration":{"Bulk Gateway Templates":"update","Gatekeepers":"update","Gateways":"update","Trunks":"update"}},"standard":true,"description":"Set up gateways, gatekeepers and trunks.","advanced":{}},"Standard CCM Phone Management":{"permissions":{"Cisco Call Manager Administration":{"BLF Speed Dials":"update","Bulk Phone Export":"update","Bulk User Device Profile Insert":"update","CTI Route Points":"update","Default Device Profiles":"update","Directory Numbers":"update","Firmware Load Information":"update","Line Appearances":"update","Phone Button Order":"update","Phone Button Templates":"update","Phone Web Pages":"update","Softkey Templates":"update"}},"standard":true,"description":"Set up phones, with their lines, buttons and profiles.","advanced":{}},"Standard CCM Route Plan Management":{"permissions":{"Cisco Call Manager Administration":{"Application Dial Rules":"update","Calling Search Spaces":"update","Dial Rule Patterns":"update","Dial Rules":"update","Hunt Lists":"update","Hunt Pilots":"update","Line Groups":"update","Partitions":"update","Route Filters":"update","Route Groups":"update","Route Hunt Lists":"update","Route Lists":"update","Route Patterns":"update","Route Plan Report":"update","Time Periods":"update","Time Schedules":"update","Translation Patterns":"update"}},"standard":true,"description":"Set up how calls are routed.","advanced":{}},"Standard CCM Service Management":{"permissions":{"Cisco Call Manager Administration":{"Annunciators":"update","Assistant Wizard":"update","Audio Sources":"update","Bulk Delete Managers":"update","Bulk Delete Managers and Assistants":"update","Bulk Insert Managers and Assistants":"update","Conference Bridges":"update","Media Resource Group Lists":"update","Media Resource Groups":"update","Media Termination Points":"update","Music On Hold Servers":"update","Transcoders":"update"}},"standard":true,"description":"Set up media resources, and managers with their assistants.","advanced":{}},"Standard CCM System Management":{"permissions":{"Cisco Call Manager Administration":{"Automated Alternate Routing Groups":"update","Bulk Job Scheduler":"update","Call Manager Groups":"update","Call Managers":"update","Date and Time Groups":"update","Device Defaults":"update","Device Pools":"update","Enterprise Parameters":"update","Enterprise Phone Configuration":"update","Locations":"update","NTP Servers":"update","Phone Security Profiles":"update","Plugins":"update","SIP Trunk Security Profiles":"update","SRST References":"update","Servers":"update"}},"standard":true,"description":"Set up servers and the settings that the whole system shares.","advanced":{}},"Standard CCM User Privilege Management":{"permissions":{"Cisco Call Manager Administration":{"Application User Web Pages":"update"}},"standard":true,"description":"See and change application users.","advanced":{}},"Standard CCMADMIN Administration":{"permissions":{"Cisco Call Manager Administration":{"*":"update","Login":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"update"},"Cisco Unified CM IM and Presence Administration":{"*":"update"}},"standard":true,"description":"See and change everything in administration, bulk tools and number analysis included.","advanced":{}},"Standard CCMADMIN Read Only":{"permissions":{"Cisco Call Manager Administration":{"*":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Analysis":"read"},"Cisco Unified CM IM and Presence Administration":{"*":"read"}},"standard":true,"description":"See everything in administration and analyse routing, but change nothing.","advanced":{}},"Standard CCMUSER Administration":{"permissions":{"Cisco Call Manager End User":{"Self Care Portal":"update"}},"standard":true,"description":"Use the Self Care Portal.","advanced":{}},"Standard CTI Allow Call Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Monitoring":"update"}},"standard":true,"description":"Listen to calls through CTI.","advanced":{}},"Standard CTI Allow Call Park Monitoring":{"permissions":{"Cisco Computer Telephone Interface":{"Call Park Monitoring":"update"}},"standard":true,"description":"Work with parked calls through CTI.","advanced":{}},"Standard CTI Allow Call Recording":{"permissions":{"Cisco Computer Telephone Interface":{"Call Recording":"update"}},"standard":true,"description":"Record calls through CTI.","advanced":{}},"Standard CTI Allow Calling Number Modification":{"permissions":{"Cisco Computer Telephone Interface":{"Calling Number Modification":"update"}},"standard":true,"description":"Change the caller''s number during a call through CTI.","advanced":{}},"Standard CTI Allow Control of All Devices":{"permissions":{"Cisco Computer Telephone Interface":{"Control of All Devices":"update"}},"standard":true,"description":"Control any device that CTI can reach.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Connected Xfer and conf":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Connected Transfer and Conference Phones":"update"}},"standard":true,"description":"Control the phones that have connected transfer and conference.","advanced":{}},"Standard CTI Allow Control of Phones Supporting Rollover Mode":{"permissions":{"Cisco Computer Telephone Interface":{"Control of Rollover Mode Phones":"update"}},"standard":true,"description":"Control the phones that have rollover mode.","advanced":{}},"Standard CTI Allow Reception of SRTP Key Material":{"permissions":{"Cisco Computer Telephone Interface":{"SRTP Key Material":"update"}},"standard":true,"description":"Receive and pass on the keys of encrypted calls.","advanced":{}},"Standard CTI Enabled":{"permissions":{"Cisco Computer Telephone Interface":{"Application Control":"update"}},"standard":true,"description":"Use CTI at all.","advanced":{}},"Standard CTI Secure Connection":{"permissions":{"Cisco Computer Telephone Interface":{"Secure Connection":"update"}},"standard":true,"description":"Connect to CTI securely.","advanced":{}},"Standard CUReporting":{"permissions":{"Cisco Unified CM IM and Presence Reporting":{"*":"update"},"Cisco Unified Reporting":{"*":"update"}},"standard":true,"description":"Read, make, download and upload reports.","advanced":{}},"Standard Confidential Access Level Users":{"permissions":{"Cisco Call Manager Administration":{"Confidential Access Levels":"update"}},"standard":true,"description":"Use the pages for confidential access levels.","advanced":{}},"Standard EM Authentication Proxy Rights":{"permissions":{"Cisco Extension Mobility":{"Authentication Proxy":"update"}},"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf.","advanced":{}},"Standard Packet Sniffing":{"permissions":{"Cisco Call Manager Administration":{"Packet Capture":"update"}},"standard":true,"description":"Turn on packet capture.","advanced":{}},"Standard RealtimeAndTraceCollection":{"permissions":{"Cisco Call Manager Serviceability":{"Audit Trace":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update"}},"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services.","advanced":{}},"Standard SERVICEABILITY":{"permissions":{"Cisco Call Manager Serviceability":{"Alarm Configuration":"update","Alarm Definitions":"update","Audit Trace":"read","Log Partition Monitoring":"update","RTMT Alert Configuration":"update","RTMT Profile Configuration":"update","RTMT Trace Collection":"update","SNMP":"update","SOAP Call Record APIs":"update","SOAP Diagnostic Portal Database Service":"update","SOAP Serviceability AXL APIs":"update","Trace Configuration":"update","Troubleshooting Trace Settings":"update"}},"standard":true,"description":"Set up alarms, SNMP, traces and monitoring. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Administration":{"permissions":{"Cisco Call Manager Administration":{"Plugins":"read"},"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"update"},"Cisco Call Manager Serviceability":{"*":"update","Audit Trace":"read"}},"standard":true,"description":"See and change all of serviceability, and download plugins. The audit trace can only be seen.","advanced":{}},"Standard SERVICEABILITY Read Only":{"permissions":{"Cisco Call Manager Dialed Number Analyzer":{"Serviceability":"read"},"Cisco Call Manager Serviceability":{"*":"read","Audit Log Configuration":"none"}},"standard":true,"description":"See all of serviceability but the audit log''s settings.","advanced":{}},"Standard SSO Config Admin":{"permissions":{"Cisco Call Manager Administration":{"SAML Single Sign-On":"update"}},"standard":true,"description":"Set up SAML single sign-on.","advanced":{}},"Standard System Service Management":{"permissions":{"Cisco Call Manager Serviceability":{"Service Activation":"update","Service Control":"update"}},"standard":true,"description":"Activate, start and stop services.","advanced":{}}},"groups":{"Standard Audit Users":{"min_rank":1,"roles":["Standard Audit Log Administration"],"standard":true,"description":"Those who look after audit logging."},"Standard CAR Admin Users":{"min_rank":1,"roles":["Standard Admin Rep Tool Admin"],"standard":true,"description":"Administrators of call detail reporting."},"Standard CCM Admin Users":{"min_rank":1,"roles":["Standard CCM Admin Users"],"standard":true,"description":"May sign in to administration; other groups say what they may do there."},"Standard CCM Administration Users":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard CCM End Users":{"min_rank":1,"roles":["Standard CCM End Users","Standard CCMUSER Administration"],"standard":true,"description":"Sign in to the Self Care Portal and use it."},"Standard CCM Gateway Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Gateway Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change gateways, and see the rest of administration."},"Standard CCM Phone Administration":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Phone Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change phones, and see the rest of administration."},"Standard CCM Read Only":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY Read Only"],"standard":true,"description":"See administration and serviceability, and change nothing."},"Standard CCM Server Maintenance":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCM Feature Management","Standard CCM Service Management","Standard CCM System Management","Standard CCMADMIN Read Only"],"standard":true,"description":"Change features, services and system settings, and see the rest of administration."},"Standard CCM Server Monitoring":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard CCMADMIN Read Only","Standard SERVICEABILITY"],"standard":true,"description":"Run monitoring, and see administration."},"Standard CCM Super Users":{"min_rank":1,"roles":["Standard AXL API Access","Standard Admin Rep Tool Admin","Standard CCM Admin Users","Standard CCMADMIN Administration","Standard CUReporting","Standard EM Authentication Proxy Rights","Standard SERVICEABILITY"],"standard":true,"description":"Administrators of the whole system."},"Standard CTI Allow Call Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Monitoring"],"standard":true,"description":"Listen to calls through CTI."},"Standard CTI Allow Call Park Monitoring":{"min_rank":1,"roles":["Standard CTI Allow Call Park Monitoring"],"standard":true,"description":"Work with parked calls through CTI."},"Standard CTI Allow Call Recording":{"min_rank":1,"roles":["Standard CTI Allow Call Recording"],"standard":true,"description":"Record calls through CTI."},"Standard CTI Allow Calling Number Modification":{"min_rank":1,"roles":["Standard CTI Allow Calling Number Modification"],"standard":true,"description":"Change the caller''s number during a call through CTI."},"Standard CTI Allow Control of All Devices":{"min_rank":1,"roles":["Standard CTI Allow Control of All Devices"],"standard":true,"description":"Control any device that CTI can reach."},"Standard CTI Allow Control of Phones supporting Connected Xfer and conf":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Connected Xfer and conf"],"standard":true,"description":"Control the phones that have connected transfer and conference."},"Standard CTI Allow Control of Phones supporting Rollover Mode":{"min_rank":1,"roles":["Standard CTI Allow Control of Phones Supporting Rollover Mode"],"standard":true,"description":"Control the phones that have rollover mode."},"Standard CTI Allow Reception of SRTP Key Material":{"min_rank":1,"roles":["Standard CTI Allow Reception of SRTP Key Material"],"standard":true,"description":"Receive and pass on the keys of encrypted calls."},"Standard CTI Enabled":{"min_rank":1,"roles":["Standard CTI Enabled"],"standard":true,"description":"Use CTI at all."},"Standard CTI Secure Connection":{"min_rank":1,"roles":["Standard CTI Secure Connection"],"standard":true,"description":"Connect to CTI securely."},"Standard Cisco Call Manager Administration":{"min_rank":1,"roles":["Standard Confidential Access Level Users"],"standard":true,"description":"Use the pages for confidential access levels."},"Standard Cisco Unified CM IM and Presence Administration":{"min_rank":1,"roles":["Standard CCMADMIN Administration","Standard CCMADMIN Read Only"],"standard":true,"description":"Holds the full and the read-only administration roles, which reach beyond IM and Presence."},"Standard Cisco Unified CM IM and Presence Reporting":{"min_rank":1,"roles":["Standard CUReporting"],"standard":true,"description":"Read, make, download and upload reports."},"Standard EM Authentication Proxy Rights":{"min_rank":1,"roles":["Standard EM Authentication Proxy Rights"],"standard":true,"description":"Authenticate to Extension Mobility on others'' behalf."},"Standard Packet Sniffer Users":{"min_rank":1,"roles":["Standard CCM Admin Users","Standard Packet Sniffing"],"standard":true,"description":"Sign in to administration and capture packets."},"Standard RealtimeAndTraceCollection":{"min_rank":1,"roles":["Standard RealtimeAndTraceCollection"],"standard":true,"description":"Set up real-time monitoring, collect traces and use the diagnostic SOAP services."},"Wiki":{"min_rank":10,"roles":[],"standard":false,"description":""},"Wiki Editors":{"min_rank":10,"roles":[],"standard":false,"description":""}}}');
CREATE TABLE credentials (
	user_id INTEGER NOT NULL, 
	password_hash TEXT NOT NULL, 
	PRIMARY KEY (user_id)
);
CREATE TABLE guard_counts (
	run_id BIGINT NOT NULL, 
	at DOUBLE NOT NULL, 
	source TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	user_id BIGINT NOT NULL
);
INSERT INTO "guard_counts" VALUES(3,4102488120.0,'corp','deactivation',4);
CREATE TABLE held_changes (
	source TEXT NOT NULL, 
	user_id BIGINT NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (source, user_id)
);
CREATE TABLE memberships (
	user_id BIGINT NOT NULL, 
	group_name TEXT NOT NULL, 
	until DOUBLE, 
	since DOUBLE DEFAULT 0 NOT NULL, 
	PRIMARY KEY (user_id, group_name, since)
)
 WITHOUT ROWID

;
INSERT INTO "memberships" VALUES(1,'Wiki',NULL,0.0);
INSERT INTO "memberships" VALUES(1,'Wiki Editors',NULL,0.0);
INSERT INTO "memberships" VALUES(2,'Wiki',NULL,0.0);
INSERT INTO "memberships" VALUES(2,'Wiki Editors',NULL,0.0);
INSERT INTO "memberships" VALUES(3,'Wiki',NULL,0.0);
INSERT INTO "memberships" VALUES(5,'Wiki',NULL,0.0);
CREATE TABLE mirror_groups (
	source TEXT NOT NULL, 
	id TEXT NOT NULL, 
	digest BLOB NOT NULL, 
	entry BLOB NOT NULL
);
INSERT INTO "mirror_groups" VALUES('corp','00000000-0000-4000-8000-000000000006',X'49C7A405E145B887FBFB99F741F0AE00',X'9DD92430303030303030302D303030302D343030302D383030302D303030303030303030303036D927636E3D656469746F72732C6F753D67726F7570732C64633D636F72702C64633D6578616D706C65D927636E3D656469746F72732C6F753D67726F7570732C64633D636F72702C64633D6578616D706C6591A7656469746F7273D9497569643D616E6E2C6F753D70656F706C652C64633D636F72702C64633D6578616D706C650A7569643D62656E2C6F753D70656F706C652C64633D636F72702C64633D6578616D706C659090C41049C7A405E145B887FBFB99F741F0AE00C4106D32303939303130313030303030305A91A66D656D626572C2C3C2');
CREATE TABLE mirror_users (
	source TEXT NOT NULL, 
	id TEXT NOT NULL, 
	digest BLOB NOT NULL, 
	"key" TEXT NOT NULL, 
	login TEXT NOT NULL, 
	manager_key TEXT, 
	links TEXT NOT NULL, 
	entry BLOB NOT NULL
);
INSERT INTO "mirror_users" VALUES('corp','00000000-0000-4000-8000-000000000001',X'30E3BE24D43E4513AB57DDCEF4E20333','uid=ann,ou=people,dc=corp,dc=example','ann',NULL,'uid:ann',X'9ED92430303030303030302D303030302D343030302D383030302D303030303030303030303031D9247569643D616E6E2C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65D9247569643D616E6E2C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65A3616E6E88B06465706172746D656E746E756D62657291A7537570706F7274AB646973706C61796E616D6591AA416E6E20416E6E736F6EA9676976656E6E616D6591A3416E6EA46D61696C91B0616E6E40636F72702E6578616D706C65A66D6F62696C6591A3323030A2736E91A6416E6E736F6EAF74656C6570686F6E656E756D62657291A3313030A57469746C6591A5436C65726B91A77569643A616E6E90A0C090C41030E3BE24D43E4513AB57DDCEF4E20333C4106D32303939303130313030303030305A90C0');
INSERT INTO "mirror_users" VALUES('corp','00000000-0000-4000-8000-000000000002',X'F7657BE2D452E0C6786F63BD4EC73A8A','uid=ben,ou=people,dc=corp,dc=example','ben',NULL,'uid:ben',X'9ED92430303030303030302D303030302D343030302D383030302D303030303030303030303032D9247569643D62656E2C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65D9247569643D62656E2C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65A362656E82A46D61696C91B062656E40636F72702E6578616D706C65A2736E91A642656E736F6E91A77569643A62656E90A0C090C410F7657BE2D452E0C6786F63BD4EC73A8AC4106D32303939303130313030303030305A90C0');
INSERT INTO "mirror_users" VALUES('corp','00000000-0000-4000-8000-000000000003',X'3426DF442FF0B6F2D3C8D5601376EF19','uid=cat,ou=people,dc=corp,dc=example','cat',NULL,'uid:cat',X'9ED92430303030303030302D303030302D343030302D383030302D303030303030303030303033D9247569643D6361742C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65D9247569643D6361742C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65A363617481A2736E91A6436174736F6E91A77569643A63617490A0C090C4103426DF442FF0B6F2D3C8D5601376EF19C4106D32303939303130313030303030305A90C0');
INSERT INTO "mirror_users" VALUES('corp','00000000-0000-4000-8000-000000000005',X'84A0FB00C6772509FEFEC5143483E865','uid=eli,ou=people,dc=corp,dc=example','eli',NULL,'uid:eli',X'9ED92430303030303030302D303030302D343030302D383030302D303030303030303030303035D9247569643D656C692C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65D9247569643D656C692C6F753D70656F706C652C64633D636F72702C64633D6578616D706C65A3656C6981A2736E91A6456C69736F6E91A77569643A656C6990A0C090C41084A0FB00C6772509FEFEC5143483E865C4106D32303939303130313030303030305A90C0');
CREATE TABLE problems (
	source TEXT NOT NULL, 
	entry_id TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	dn TEXT NOT NULL, 
	reason TEXT NOT NULL
);
CREATE TABLE runs (
	id INTEGER NOT NULL PRIMARY KEY AUTOINCREMENT, 
	at DOUBLE NOT NULL, 
	kind TEXT NOT NULL, 
	actor TEXT NOT NULL, 
	outcome TEXT NOT NULL, 
	changes INTEGER NOT NULL, 
	undone_by BIGINT, 
	document TEXT NOT NULL
);
INSERT INTO "runs" VALUES(1,4102488060.0,'sync','os:pat','done',7,NULL,'{"sources":["corp"],"totals":{"create":5,"granted":7},"seconds":0.15010818800010384,"note":"","reason":""}');
INSERT INTO "runs" VALUES(2,4102488060.0,'push','os:pat','done',0,NULL,'{"sources":[],"totals":{},"seconds":0.0,"note":"to the target wiki","reason":""}');
INSERT INTO "runs" VALUES(3,4102488120.0,'sync','os:pat','done',1,NULL,'{"sources":["corp"],"totals":{"deactivate":1,"revoked":1},"seconds":0.3107196040000417,"note":"","reason":""}');
INSERT INTO "runs" VALUES(4,4102488120.0,'push','os:pat','done',0,NULL,'{"sources":[],"totals":{},"seconds":0.0,"note":"to the target wiki","reason":""}');
INSERT INTO "runs" VALUES(5,4102488180.0,'push','os:pat','done',0,NULL,'{"sources":[],"totals":{},"seconds":0.0,"note":"to the target wiki","reason":""}');
INSERT INTO "runs" VALUES(6,4102488180.0,'sync','syncd','held',0,NULL,'{"sources":["corp"],"totals":{},"seconds":0.5421006640001451,"note":"2 users would lose a membership, rank or privileges: over max_count (1)","reason":""}');
CREATE TABLE sign_in_failures (
	"key" TEXT NOT NULL, 
	at DOUBLE NOT NULL, 
	mark TEXT NOT NULL
);
CREATE TABLE sign_ins (
	user_id INTEGER NOT NULL, 
	at DOUBLE NOT NULL, 
	PRIMARY KEY (user_id)
);
CREATE TABLE state (
	name TEXT NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (name)
);
INSERT INTO "state" VALUES('named entries','[{"kind":"group","key":"editors","source":"corp","status":"present","approved_in":null,"id":"00000000-0000-4000-8000-000000000006","new_dn":"","looked_up":true,"listed":true,"approved_users":{},"dn":""}]');
INSERT INTO "state" VALUES('rule files','{"rules.yaml":"default_rank: 9\ngroups:\n  Wiki: {min_rank: 10}\n  Wiki Editors: {min_rank: 10}\nrules:\n  - name: everyone\n    grant: [Wiki]\n  - name: editors\n    when: {member_of: editors}\n    grant: [Wiki Editors]\n"}');
INSERT INTO "state" VALUES('rule facts','{"default_rank":9,"rules":{"editors":["rules.yaml:8",["Wiki Editors"]],"everyone":["rules.yaml:6",["Wiki"]]},"new_names":{}}');
INSERT INTO "state" VALUES('next user id','6');
INSERT INTO "state" VALUES('target wiki','{"address":"scim http://127.0.0.1:19720/v2","basis":"5c01406ce9f87a28f7d0e71e","groups":{"1":{"name":"Wiki","listed_as":"Wiki*","former_name":"","remote":{"id":"id-Wiki-1","name":"Wiki"},"older_names":[]},"2":{"name":"Wiki Editors","listed_as":"Wiki*","former_name":"","remote":{"id":"id-Wiki_Editors-1","name":"Wiki Editors"},"older_names":[]}},"last_group_key":2,"run_id":4,"pushed_at":4102488180.0,"compared_at":4102488180.0,"retried_at":4102488180.0,"must_compare":false,"trusted":true,"hold":{"since":4102488180.0,"reason":"the push would remove or deactivate 2 accounts that no change in the store explains: over max_count (1)","steps":[{"action":"deactivate","name":"dan","user_id":4,"account_id":"id-dan-1","drift":true},{"action":"remove","name":"cat","user_id":3,"account_id":"id-cat-1","group_key":2,"group":"Wiki Editors","drift":true},{"action":"remove","name":"dan","user_id":4,"account_id":"id-dan-1","group_key":2,"group":"Wiki Editors","drift":true}]},"approved":[],"drift":0,"strangers":{"Wiki Editors":["zed"]},"problems":[],"error":"","failing_since":null,"not_before":0.0}');
INSERT INTO "state" VALUES('webhook target wiki','{"events":[{"at":4102488180.0,"event":"held","source":"target wiki","since":4102488180.0,"reason":"the push would remove or deactivate 2 accounts that no change in the store explains: over max_count (1)"}],"announced":{"held":4102488180.0}}');
INSERT INTO "state" VALUES('source corp','{"kind":"openldap","server":"<folder>/corp.ldif","attributes":["cn","departmentnumber","displayname","givenname","mail","manager","mobile","ou","sn","telephonenumber","title"],"read_with":"ece5a849c35f1640653af702","evaluated_with":"0714c3d38f5d64e47349a5c1","read_for_groups":"f3be8d2e33607ceb53fed04f","to_fetch":[],"listed_elsewhere":[],"read_at":4102488240.0,"full_at":4102488240.0,"swept_at":4102488240.0,"cursor":"98bdee72c19434a8425f6bab546fe157bb6698fdd9c5fd90773330c5fd214533 2340354-1090-1797751457435393786-1797751457435393786","references":0,"other_members":0,"paused":null,"stale":false,"retired":false,"error":"","failing_since":null}');
INSERT INTO "state" VALUES('rule files read at','4102488240.0');
INSERT INTO "state" VALUES('last plan','{"basis":"70cd5b4534e8c25f4ccfac06","run_id":6,"good_until":4105080120.0,"at":4102488240.0}');
INSERT INTO "state" VALUES('webhook corp','{"events":[{"at":4102488180.0,"event":"held","source":"corp","since":4102488180.0,"reason":"2 users would lose a membership, rank or privileges: over max_count (1)"},{"at":4102488240.0,"event":"released","source":"corp","since":4102488180.0,"reason":""}],"announced":{}}');
INSERT INTO "state" VALUES('daemon 1 corp','{"source":"corp","host":"sync1","pid":13912,"state":"stopped","since":4102488240.0,"retry_at":null,"password_refused":false,"settings":"01885e922169091c44af45bb","rules_read_at":4102488240.0}');
INSERT INTO "state" VALUES('daemon 1 target wiki','{"source":"target wiki","host":"sync1","pid":13912,"state":"stopped","since":4102488240.0,"retry_at":null,"password_refused":false,"settings":"01885e922169091c44af45bb","rules_read_at":4102488240.0}');
CREATE TABLE syncd_version (
	version_num VARCHAR(32) NOT NULL, 
	CONSTRAINT syncd_version_pkc PRIMARY KEY (version_num)
);
INSERT INTO "syncd_version" VALUES('0004');
CREATE TABLE target_links (
	target TEXT NOT NULL, 
	user_id BIGINT NOT NULL, 
	account_id TEXT, 
	refused BOOLEAN NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (target, user_id)
);
INSERT INTO "target_links" VALUES('wiki',5,NULL,1,'{"user_id":5,"login":"eli","name":"eli","external_id":"00000000-0000-4000-8000-000000000005","granted":[1],"was_active":true,"refused":"the account ''eli'' is inactive, and may be a leaver''s; if it is theirs, set its externalId to 00000000-0000-4000-8000-000000000005, and if not, rename it"}');
INSERT INTO "target_links" VALUES('wiki',1,'id-ann-1',0,'{"user_id":1,"login":"ann","name":"ann","external_id":"00000000-0000-4000-8000-000000000001","account":{"id":"id-ann-1","name":"ann","fields":{"first_name":"Ann","last_name":"Annson","display_name":"Ann Annson","email":"ann@corp.example","phone":"100","mobile":"200","title":"Clerk","department":"Support"},"external_id":"00000000-0000-4000-8000-000000000001"},"groups":[1,2],"unsure":[],"granted":[1,2],"was_active":true}');
INSERT INTO "target_links" VALUES('wiki',2,'id-ben-1',0,'{"user_id":2,"login":"ben","name":"ben","external_id":"00000000-0000-4000-8000-000000000002","account":{"id":"id-ben-1","name":"ben","fields":{"last_name":"Benson","email":"ben@corp.example"}},"groups":[1,2],"unsure":[],"granted":[1,2],"was_active":true}');
INSERT INTO "target_links" VALUES('wiki',3,'id-cat-1',0,'{"user_id":3,"login":"cat","name":"cat","external_id":"00000000-0000-4000-8000-000000000003","account":{"id":"id-cat-1","name":"cat","fields":{"last_name":"Catson"},"external_id":"00000000-0000-4000-8000-000000000003"},"groups":[1,2],"unsure":[],"granted":[1],"was_active":true}');
INSERT INTO "target_links" VALUES('wiki',4,'id-dan-1',0,'{"user_id":4,"login":"dan","name":"dan","external_id":"00000000-0000-4000-8000-000000000004","account":{"id":"id-dan-1","name":"dan","fields":{"last_name":"Danson"},"external_id":"00000000-0000-4000-8000-000000000004"},"groups":[2],"unsure":[],"granted":[]}');
CREATE TABLE tokens (
	hash TEXT NOT NULL, 
	user_id BIGINT NOT NULL, 
	kind TEXT NOT NULL, 
	client_id TEXT NOT NULL, 
	family TEXT NOT NULL, 
	issued_at DOUBLE NOT NULL, 
	expires_at DOUBLE NOT NULL, 
	used BOOLEAN NOT NULL, 
	PRIMARY KEY (hash)
);
CREATE TABLE user_versions (
	id INTEGER NOT NULL, 
	document TEXT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "user_versions" VALUES(1,'{"id":1,"login":"ann","ruling":{"rank":9,"grants":["Wiki","Wiki Editors"],"rules":["editors","everyone"]},"access":{"rank":9,"groups":["Wiki","Wiki Editors"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000001","dn":"uid=ann,ou=people,dc=corp,dc=example","attributes":{"first_name":"Ann","last_name":"Annson","display_name":"Ann Annson","email":"ann@corp.example","phone":"100","mobile":"200","title":"Clerk","department":"Support"}}');
INSERT INTO "user_versions" VALUES(2,'{"id":2,"login":"ben","ruling":{"rank":9,"grants":["Wiki","Wiki Editors"],"rules":["editors","everyone"]},"access":{"rank":9,"groups":["Wiki","Wiki Editors"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000002","dn":"uid=ben,ou=people,dc=corp,dc=example","attributes":{"last_name":"Benson","email":"ben@corp.example"}}');
INSERT INTO "user_versions" VALUES(3,'{"id":3,"login":"cat","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"]},"access":{"rank":9,"groups":["Wiki"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000003","dn":"uid=cat,ou=people,dc=corp,dc=example","attributes":{"last_name":"Catson"}}');
INSERT INTO "user_versions" VALUES(4,'{"id":4,"login":"dan","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"]},"access":{"rank":9,"groups":["Wiki"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=dan,ou=people,dc=corp,dc=example","attributes":{"last_name":"Danson"}}');
INSERT INTO "user_versions" VALUES(5,'{"id":5,"login":"eli","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"]},"access":{"rank":9,"groups":["Wiki"]},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000005","dn":"uid=eli,ou=people,dc=corp,dc=example","attributes":{"last_name":"Elison"}}');
INSERT INTO "user_versions" VALUES(6,'{"id":4,"login":"dan","ruling":{"rank":9,"grants":["Wiki"],"rules":["everyone"],"lapsed":"left the directory","left_at":4102488120.0},"access":{"rank":9,"inactive":"left the directory"},"source":"corp","entry_id":"00000000-0000-4000-8000-000000000004","dn":"uid=dan,ou=people,dc=corp,dc=example","attributes":{"last_name":"Danson"}}');
CREATE TABLE users (
	id INTEGER NOT NULL, 
	login TEXT NOT NULL, 
	login_key TEXT NOT NULL, 
	kind TEXT NOT NULL, 
	source TEXT, 
	entry_id TEXT, 
	rank INTEGER NOT NULL, 
	inactive TEXT, 
	until DOUBLE, 
	left_at DOUBLE, 
	due_at DOUBLE, 
	active_since DOUBLE NOT NULL, 
	refusals INTEGER NOT NULL, 
	search_text TEXT NOT NULL, 
	version BIGINT NOT NULL, 
	PRIMARY KEY (id)
);
INSERT INTO "users" VALUES(1,'ann','ann','end','corp','00000000-0000-4000-8000-000000000001',9,NULL,NULL,NULL,NULL,4102488060.0,0,'ann ann annson ann annson ann@corp.example 100 200',1);
INSERT INTO "users" VALUES(2,'ben','ben','end','corp','00000000-0000-4000-8000-000000000002',9,NULL,NULL,NULL,NULL,4102488060.0,0,'ben benson ben@corp.example',2);
INSERT INTO "users" VALUES(3,'cat','cat','end','corp','00000000-0000-4000-8000-000000000003',9,NULL,NULL,NULL,NULL,4102488060.0,0,'cat catson',3);
INSERT INTO "users" VALUES(4,'dan','dan','end','corp','00000000-0000-4000-8000-000000000004',9,'left the directory',NULL,4102488120.0,NULL,4102488060.0,0,'dan danson',6);
INSERT INTO "users" VALUES(5,'eli','eli','end','corp','00000000-0000-4000-8000-000000000005',9,NULL,NULL,NULL,NULL,4102488060.0,0,'eli elison',5);
CREATE TABLE vanished (
	source TEXT NOT NULL, 
	entry_id TEXT NOT NULL, 
	approved_in BIGINT, 
	document TEXT NOT NULL
);
CREATE UNIQUE INDEX ix_users_login_key ON users (login_key);
CREATE UNIQUE INDEX ix_users_entry ON users (source, entry_id);
CREATE INDEX ix_users_left_at ON users (left_at) WHERE left_at IS NOT NULL;
CREATE INDEX ix_users_due_at ON users (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX ix_audit_run_id ON audit (run_id);
CREATE INDEX ix_audit_subject_key ON audit (subject_key);
CREATE INDEX ix_audit_user_id ON audit (user_id);
CREATE UNIQUE INDEX ix_mirror_users_id ON mirror_users (source, id);
CREATE INDEX ix_mirror_users_key ON mirror_users ("key");
CREATE UNIQUE INDEX ix_mirror_groups_id ON mirror_groups (source, id);
CREATE VIEW syncd_users AS
        SELECT u.id, u.login, u.login_key, u.kind, u.source,
            CASE WHEN COALESCE(u.inactive, CASE WHEN u.until <= (julianday('now') - 2440587.5) * 86400 THEN 'the account has expired' END) IS NULL THEN 'active' ELSE 'inactive' END AS status,
            COALESCE(u.inactive, CASE WHEN u.until <= (julianday('now') - 2440587.5) * 86400 THEN 'the account has expired' END) AS reason, u.rank, json_extract(v.document, '$.attributes.first_name') AS first_name, json_extract(v.document, '$.attributes.last_name') AS last_name, json_extract(v.document, '$.attributes.display_name') AS display_name, json_extract(v.document, '$.attributes.email') AS email, json_extract(v.document, '$.attributes.phone') AS phone, json_extract(v.document, '$.attributes.mobile') AS mobile, json_extract(v.document, '$.attributes.title') AS title, json_extract(v.document, '$.attributes.department') AS department, json_extract(v.document, '$.attributes.manager') AS manager
        FROM users u LEFT JOIN user_versions v ON v.id = u.version;
CREATE INDEX ix_tokens_user_id ON tokens (user_id);
CREATE INDEX ix_tokens_family ON tokens (family);
CREATE INDEX ix_tokens_expires_at ON tokens (expires_at);
CREATE INDEX ix_sign_in_failures_key ON sign_in_failures ("key");
CREATE INDEX ix_vanished_source ON vanished (source, approved_in);
CREATE VIEW syncd_memberships AS
        SELECT u.id AS user_id, u.login, u.login_key, m.group_name, m.until AS expires_at
        FROM (SELECT (julianday('now') - 2440587.5) * 86400 AS moment) clock, memberships m JOIN users u ON u.id = m.user_id
        WHERE m.since <= clock.moment AND (m.until IS NULL OR m.until > clock.moment);
CREATE INDEX ix_target_links_account ON target_links (target, account_id);
CREATE INDEX ix_target_links_refused ON target_links (target, refused);
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('runs',6);
INSERT INTO "sqlite_sequence" VALUES('audit',27);
COMMIT;
